package osfile

// traits are the ways in which one file system behaves unlike another.
type traits struct {
	exactHoles    bool // see ReportsHolesExactly
	holesTakeDisk bool // see HolesTakeDisk
	staleMappings bool // see MappingMayGoStale
	livesInCache  bool // see LivesInCache
	hugePages     bool // see CachesHugePages
	exactCopies   bool // see CopiesExactly
}

// fileSystem asks the system on first use only.
func (f *File) fileSystem() traits {
	f.traitsOnce.Do(func() { f.traits = f.readTraits() })
	return f.traits
}

// ReportsHolesExactly reports whether NextData is known never to skip data,
// not even data that has yet to reach the disk. If not, it is only a hint.
func (f *File) ReportsHolesExactly() bool { return f.fileSystem().exactHoles }

// HolesTakeDisk reports whether reading a hole through a mapping uses up space,
// and so faults when there is none. That is so on tmpfs and on ramfs.
func (f *File) HolesTakeDisk() bool { return f.fileSystem().holesTakeDisk }

// MappingMayGoStale reports whether the mappings of a File that was opened
// read-only may stop following the file. Overlayfs copies a file of a lower
// layer when it is first opened for writing, and leaves them on the original.
// Map then tries to reach the copy.
func (f *File) MappingMayGoStale() bool { return f.fileSystem().staleMappings }

// LivesInCache reports whether the page cache is the file's only storage, as on
// ramfs. Its holes are then the pages that are not cached.
func (f *File) LivesInCache() bool { return f.fileSystem().livesInCache }

// CachesHugePages reports whether [File.CacheHuge] is worth trying.
func (f *File) CachesHugePages() bool { return f.fileSystem().hugePages }

// CopiesExactly reports whether a copy or a clone made by the kernel is known to
// include data that has yet to reach the disk.
func (f *File) CopiesExactly() bool { return f.fileSystem().exactCopies }

package osfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	setLock = unix.F_OFD_SETLK
	getLock = unix.F_OFD_GETLK
)

// statPath returns the identity and the length of the file at a path. It does not ask
// for the file's times: once they have been read, Linux gives the next write a
// fine-grained timestamp, and so the next sync has to write the inode as well.
func statPath(path string) (ID, int64, error) {
	const fields = unix.STATX_INO | unix.STATX_SIZE
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, 0, fields, &stat)
	if err != nil || stat.Mask&fields != fields {
		return plainStatPath(path)
	}
	return ID{device: unix.Mkdev(stat.Dev_major, stat.Dev_minor), inode: stat.Ino}, int64(stat.Size), nil
}

func (f *File) procPath() string { return fmt.Sprint("/proc/self/fd/", f.fd) }

// kernelName returns the path that the kernel has for the open file, or "". It follows
// renames, and needs no right to search any directory.
func (f *File) kernelName() string {
	name, _ := os.Readlink(f.procPath())
	return name
}

// reopen returns a new descriptor to map, or nil if the file's own is to be used.
// Overlayfs maps the layer that had the file when a descriptor was opened.
func (f *File) reopen() *os.File {
	if !f.MappingMayGoStale() {
		return nil
	}
	file, _ := openFile(f.procPath(), os.O_RDONLY)
	return file
}

// Length returns the length of the file, whatever has become of its name.
func (f *File) Length() (int64, error) {
	// Seeking is cheaper than any stat, and nothing else uses the file's offset.
	length, err := unix.Seek(int(f.fd), 0, io.SeekEnd)
	return length, os.NewSyscallError("lseek", err)
}

func (f *File) syncData() error {
	return retry("fdatasync", func() error { return unix.Fdatasync(int(f.fd)) })
}

// StartWriteback lets the disk begin on a range while the caller writes more.
// It waits for nothing, so any error is left for Sync to report.
func (f *File) StartWriteback(off, length int64) {
	_ = unix.SyncFileRange(int(f.fd), off, length, unix.SYNC_FILE_RANGE_WRITE)
}

// AwaitWriteback hands a range to the disk and waits, which does not make it
// durable. A later Sync will not report the same error again.
func (f *File) AwaitWriteback(off, length int64) error {
	err := retry("sync_file_range", func() error {
		return unix.SyncFileRange(int(f.fd), off, length, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT)
	})
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// Punch zeroes a range and frees its whole blocks. The error may be
// errors.ErrUnsupported.
func (f *File) Punch(off, length int64) error {
	return retry("fallocate", func() error {
		return unix.Fallocate(int(f.fd), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, off, length)
	})
}

// maxKernelCopy keeps the length of one copy_file_range within a 32-bit int.
const maxKernelCopy = 1 << 30

func (f *File) trustsKernelToCopy(to *File) bool {
	return f.CopiesExactly() && to.CopiesExactly()
}

// copyInKernel returns how many bytes from the start of the range it has copied.
func (f *File) copyInKernel(to *File, off, length int64) (done int64) {
	if !f.trustsKernelToCopy(to) {
		return 0
	}
	for done < length {
		from, into := off+done, off+done
		n, err := unix.CopyFileRange(int(f.fd), &from, int(to.fd), &into, int(min(length-done, maxKernelCopy)), 0)
		if err != nil || n == 0 {
			break
		}
		done += int64(n)
	}
	return done
}

// CloneTo makes an empty file a copy of all of f that shares its blocks, and reports
// whether it could. The holes stay holes, and no search for them is involved. After a
// failure, the other file may hold a part of the copy.
func (f *File) CloneTo(to *File) bool {
	return f.trustsKernelToCopy(to) && retry("ioctl", func() error { return unix.IoctlFileClone(int(to.fd), int(f.fd)) }) == nil
}

// adviseRandom turns read-ahead off: with it, one access to a hole fills
// megabytes of cache with zeros. Advice may fail without harm.
func (f *File) adviseRandom(mapping []byte) {
	_ = unix.Madvise(mapping, unix.MADV_RANDOM)
	_ = unix.Fadvise(int(f.fd), 0, 0, unix.FADV_RANDOM)
}

// ReadAhead asks for a range to be read into the cache in the background.
func (f *File) ReadAhead(off, length int64) {
	_ = unix.Fadvise(int(f.fd), off, length, unix.FADV_WILLNEED)
}

// CacheHuge reads each [HugePage] of a range into the cache as one page, if none of
// it is there yet. Every mapping then reaches it through one entry of the processor's
// address cache, and after one fault. That needs Linux 5.18 on XFS and 6.16 on
// ext4; older ones read small pages. It may fail without harm.
func (f *File) CacheHuge(off, length int64) {
	if !f.CachesHugePages() || os.Getpagesize() != smallPage {
		return
	}
	for end := off + length; off < end; off += hugeBytesPerDescriptor {
		f.cacheHugeAfresh(off, min(end-off, hugeBytesPerDescriptor))
	}
}

const (
	// hugeBytesPerDescriptor stays below a limit of Linux. Since late 2025, it stops reading
	// ahead for a descriptor after 100 misses, and counts each huge page as one.
	hugeBytesPerDescriptor = 64 * HugePage
	// smallPage is the only size of page with which huge pages have the size [HugePage].
	smallPage = 4096
)

// cacheHugeAfresh caches a range through a new descriptor, whose count of misses
// starts at zero. If it cannot open one, it uses the file's own.
func (f *File) cacheHugeAfresh(off, length int64) {
	fd := f.fd
	if fresh, err := openFile(f.procPath(), os.O_RDONLY); err == nil {
		defer fresh.Close()
		fd = fresh.Fd()
	}
	mapping, err := unix.Mmap(int(fd), off, int(length), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return
	}
	// Without MADV_RANDOM, Linux would also read the huge page after each one.
	if unix.Madvise(mapping, unix.MADV_HUGEPAGE) == nil && unix.Madvise(mapping, unix.MADV_RANDOM) == nil {
		for page := range slices.Chunk(mapping, HugePage) {
			_ = unix.Madvise(page[:smallPage], unix.MADV_POPULATE_READ) // unlike a touch, it raises no signal
		}
	}
	_ = unix.Munmap(mapping)
}

func adviseHuge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }

func (f *File) readTraits() traits {
	var stat unix.Statfs_t
	if retry("fstatfs", func() error { return unix.Fstatfs(int(f.fd), &stat) }) != nil {
		return traits{staleMappings: true}
	}
	t := traitsOf(uint32(stat.Type))
	if stat.Type == unix.EXT4_SUPER_MAGIC && !f.hasExtents() {
		t.exactHoles = false
	}
	return t
}

// hasExtents is false for a file in the format of ext2 and ext3. There the driver
// of ext4 reports data as a hole until it has reached the disk.
func (f *File) hasExtents() bool {
	const extentsFlag = 0x80000 // FS_EXTENT_FL of <linux/fs.h>, which x/sys does not list
	flags, err := unix.IoctlGetUint32(int(f.fd), unix.FS_IOC_GETFLAGS)
	return err == nil && flags&extentsFlag != 0
}

// traitsOf trusts only the file systems that it lists.
//
// It trusts holes where the search for data looks at delayed allocations and the
// page cache. OpenZFS and Btrfs have both reported holes over dirty data.
//
// It trusts the kernel's copies where they read the page cache, or write it out
// before they share blocks. OpenZFS has made copies with zeros in place of recent
// writes, and overlayfs hands the call to a file system that may be ZFS.
func traitsOf(magic uint32) traits {
	switch magic {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC:
		return traits{exactHoles: true, exactCopies: true, hugePages: true}
	case unix.BTRFS_SUPER_MAGIC:
		return traits{exactCopies: true}
	case unix.TMPFS_MAGIC:
		return traits{exactHoles: true, exactCopies: true, holesTakeDisk: true}
	case unix.RAMFS_MAGIC:
		return traits{exactHoles: true, exactCopies: true, holesTakeDisk: true, livesInCache: true}
	case unix.OVERLAYFS_SUPER_MAGIC:
		return traits{staleMappings: true}
	}
	return traits{}
}

// blockUnit returns the size of the blocks that statfs counts. Bsize is only the
// preferred size of a transfer, which on virtiofs can be 256 times as large. The kernel
// sets Frsize to Bsize for a file system that leaves it out.
func blockUnit(stat *unix.Statfs_t) uint64 { return uint64(stat.Frsize) }

// syncFileSystem ends with a sync of the file, because without a journal ext4
// writes its directories after syncfs has flushed the drive's cache.
func (f *File) syncFileSystem() error {
	if err := retry("syncfs", func() error { return unix.Syncfs(int(f.fd)) }); err != nil {
		return err
	}
	return f.File.Sync()
}

// openUnnamed makes a file that leaves nothing behind if the process dies.
func openUnnamed(dir, label string, perm fs.FileMode) (*os.File, error) {
	if err := unix.Access("/proc/self/fd", unix.X_OK); err != nil {
		return nil, err // linkUnnamed would fail
	}
	fd, err := unix.Open(dir, unix.O_RDWR|unix.O_TMPFILE|unix.O_CLOEXEC, uint32(perm))
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), label), nil
}

func (f *File) linkUnnamed(name string) error {
	err := retry("link", func() error {
		return unix.Linkat(unix.AT_FDCWD, f.procPath(), unix.AT_FDCWD, name, unix.AT_SYMLINK_FOLLOW)
	})
	if err != nil {
		return err
	}
	// Syncing the directory does not cover the file's own link count.
	return f.File.Sync()
}

func renameExclusive(from, to string) error {
	return unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
}

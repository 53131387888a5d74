package osfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// F_OFD_SETLK and F_OFD_GETLK of <sys/fcntl.h>, which x/sys does not list.
const (
	setLock = 90
	getLock = 92
)

func statPath(path string) (ID, int64, error) { return plainStatPath(path) }

// kernelName returns "", for unknown: F_GETPATH may give any of the links to a file.
func (f *File) kernelName() string { return "" }

// Length returns the length of the file, whatever has become of its name.
func (f *File) Length() (int64, error) {
	stat, err := f.fstat()
	return stat.Size, err
}

// blockUnit returns the size of the blocks that statfs counts. Unlike Linux, macOS
// has that in Bsize, and the preferred size of a transfer in Iosize.
func blockUnit(stat *unix.Statfs_t) uint64 { return uint64(stat.Bsize) }

// syncFileSystem is the best that macOS offers: sync starts every write, and
// F_FULLFSYNC commits the volume's journal and flushes the drive's cache.
func (f *File) syncFileSystem() error {
	if err := retry("sync", unix.Sync); err != nil {
		return err
	}
	return f.File.Sync()
}

// syncData is F_FULLFSYNC; a plain fsync stops at the drive's cache.
func (f *File) syncData() error { return f.File.Sync() }

// Punch zeroes a range and frees its blocks. The error is errors.ErrUnsupported
// for a range that is not made of whole blocks.
func (f *File) Punch(off, length int64) error {
	// fstore_t starts with the layout of fpunchhole_t, which x/sys lacks.
	hole := unix.Fstore_t{Offset: off, Length: length}
	err := retry("fcntl", func() error { return unix.FcntlFstore(f.fd, unix.F_PUNCHHOLE, &hole) })
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOTTY) {
		return errors.ErrUnsupported
	}
	return err
}

// adviseRandom turns read-ahead off. Advice may fail without harm.
func (f *File) adviseRandom(mapping []byte) {
	_ = unix.Madvise(mapping, unix.MADV_RANDOM)
	_, _ = unix.FcntlInt(f.fd, unix.F_RDAHEAD, 0)
}

// ReadAhead asks for a range to be read into the cache.
func (f *File) ReadAhead(off, length int64) {
	f.mappings.mu.RLock()
	defer f.mappings.mu.RUnlock()
	var longest []byte
	for _, each := range f.mappings.list {
		if len(each.bytes) > len(longest) {
			longest = each.bytes
		}
	}
	size := int64(len(longest))
	if start := off &^ int64(os.Getpagesize()-1); start < size {
		_ = unix.Madvise(longest[start:min(off+length, size)], unix.MADV_WILLNEED)
	}
}

func renameExclusive(from, to string) error { return unix.RenamexNp(from, to, unix.RENAME_EXCL) }

func (f *File) next(off int64, data bool) (int64, error) { return f.seek(off, data) }

func (f *File) reopen() *os.File { return nil }

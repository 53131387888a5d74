package osfile

import (
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

const (
	setLock = unix.F_OFD_SETLK
	getLock = unix.F_OFD_GETLK
)

// statPath does not ask for the file's times. Once asked, Linux stamps the next
// write finely, and each sync has an inode to write as well.
func (f *File) statPath() (ID, int64, error) {
	const fields = unix.STATX_INO | unix.STATX_SIZE
	var stat unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, f.path, 0, fields, &stat) != nil || stat.Mask&fields != fields {
		return f.plainStatPath()
	}
	return ID{unix.Mkdev(stat.Dev_major, stat.Dev_minor), stat.Ino}, int64(stat.Size), nil
}

func (f *File) syncData() error {
	return retry("fdatasync", func() error { return unix.Fdatasync(int(f.fd)) })
}

// StartWriteback lets the disk begin on a range while the caller writes more.
// It waits for nothing, so any error is left for Sync to report.
func (f *File) StartWriteback(off, length int64) {
	_ = unix.SyncFileRange(int(f.fd), off, length, unix.SYNC_FILE_RANGE_WRITE)
}

// Punch zeroes a range and frees its whole blocks. The error may be
// errors.ErrUnsupported.
func (f *File) Punch(off, length int64) error {
	return retry("fallocate", func() error {
		return unix.Fallocate(int(f.fd), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, off, length)
	})
}

// adviseRandom turns read-ahead off: with it, one access to a hole fills
// megabytes of cache with zeros. Advice may fail without harm.
func (f *File) adviseRandom() {
	_ = unix.Madvise(f.mapping, unix.MADV_RANDOM)
	_ = unix.Fadvise(int(f.fd), 0, 0, unix.FADV_RANDOM)
}

// ReadAhead asks for a range to be read into the cache in the background.
func (f *File) ReadAhead(off, length int64) {
	_ = unix.Fadvise(int(f.fd), off, length, unix.FADV_WILLNEED)
}

func adviseHuge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }

// HolesTakeRoom reports whether reading a hole through the mapping uses up
// space, and so faults when there is none.
func (f *File) HolesTakeRoom() bool {
	var stat unix.Statfs_t
	return unix.Fstatfs(int(f.fd), &stat) == nil && stat.Type == unix.TMPFS_MAGIC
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
		return unix.Linkat(unix.AT_FDCWD, fmt.Sprint("/proc/self/fd/", f.fd), unix.AT_FDCWD, name, unix.AT_SYMLINK_FOLLOW)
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

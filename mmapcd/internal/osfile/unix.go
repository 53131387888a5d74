//go:build linux || darwin

package osfile

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// ErrNoSpace is the system's error for a full disk.
	ErrNoSpace = unix.ENOSPC
	// CanReplaceOpenFile says whether a rename may overwrite an open file.
	CanReplaceOpenFile = true
)

// openFile does not block on a pipe, and unlike os.OpenFile does not start the
// runtime's poller, which a short-lived process would notice.
func openFile(path string, flag int) (*os.File, error) {
	var fd int
	err := retry("open", func() (err error) {
		fd, err = unix.Open(path, flag|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: errors.Unwrap(err)}
	}
	_ = unix.SetNonblock(fd, false) // O_NONBLOCK has no effect on a regular file, so a failure is harmless
	return os.NewFile(uintptr(fd), path), nil
}

// createDoomed makes a file that ends when it is closed. Only a kill between the
// two calls leaves it behind, empty.
func createDoomed(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(path); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (f *File) extend(size int64) error { return f.Truncate(size) }

func isTooLarge(err error) bool { return errors.Is(err, unix.EFBIG) || errors.Is(err, unix.EINVAL) }

// retry repeats a call that a signal interrupted.
func retry(name string, call func() error) error {
	for {
		if err := call(); err != unix.EINTR {
			return os.NewSyscallError(name, err)
		}
	}
}

func (f *File) fstat() (stat unix.Stat_t, err error) {
	err = retry("fstat", func() error { return unix.Fstat(int(f.fd), &stat) })
	return stat, err
}

func (f *File) identify() error {
	stat, err := f.fstat()
	if err == nil && stat.Mode&unix.S_IFMT != unix.S_IFREG {
		return notRegular(fs.ModeIrregular)
	}
	f.id = ID{device: uint64(stat.Dev), inode: stat.Ino}
	return err
}

// statBlockSize is the unit of st_blocks, whatever blocks the file system has.
const statBlockSize = 512

// Allocated returns the disk space that the file takes.
func (f *File) Allocated() (int64, error) {
	stat, err := f.fstat()
	return stat.Blocks * statBlockSize, err
}

// Free returns how many bytes of the file system an unprivileged user may still
// fill, or math.MaxInt64 if the system does not say.
func (f *File) Free() int64 {
	var stat unix.Statfs_t
	if unix.Fstatfs(int(f.fd), &stat) != nil {
		return math.MaxInt64
	}
	return freeBytes(&stat)
}

func freeBytes(stat *unix.Statfs_t) int64 {
	unit := blockUnit(stat)
	if stat.Blocks == 0 || unit == 0 { // no account is kept, as on ramfs
		return math.MaxInt64
	}
	return int64(min(stat.Bavail, math.MaxInt64/unit) * unit)
}

// NextData returns the first offset from off on that may not be in a hole, or
// math.MaxInt64. If the system cannot tell, that is off.
func (f *File) NextData(off int64) int64 {
	next, err := f.next(off, true)
	if err == unix.ENXIO {
		return math.MaxInt64
	} else if err != nil {
		return off
	}
	return next
}

// NextHole returns where the data at off ends, or math.MaxInt64 if unknown.
func (f *File) NextHole(off int64) int64 {
	next, err := f.next(off, false)
	if err != nil || next <= off {
		return math.MaxInt64
	}
	return next
}

func (f *File) seek(off int64, data bool) (int64, error) {
	if data {
		return unix.Seek(int(f.fd), off, unix.SEEK_DATA)
	}
	return unix.Seek(int(f.fd), off, unix.SEEK_HOLE)
}

// TakeOwner gives f the group and the owner of another file, as far as allowed.
func (f *File) TakeOwner(other fs.FileInfo) {
	if stat, ok := other.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(-1, int(stat.Gid))
		_ = f.Chown(int(stat.Uid), -1)
	}
}

func (f *File) makeSparse() error { return nil }

func (f *File) syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return f.syncFileSystem()
	}
	err = dir.Sync()
	if errors.Is(err, unix.EINVAL) {
		err = nil // this file system has no sync for directories
	}
	return errors.Join(err, dir.Close())
}

func rename(from, to string, replace bool) error {
	if replace {
		return os.Rename(from, to)
	}
	err := renameExclusive(from, to)
	if err != unix.EINVAL && !errors.Is(err, errors.ErrUnsupported) {
		return os.NewSyscallError("rename", err)
	}
	if err := os.Link(from, to); err != nil {
		return err
	}
	return os.Remove(from)
}

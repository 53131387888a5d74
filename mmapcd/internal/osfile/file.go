// Package osfile maps, locks, syncs and punches holes in a file, with one
// small source file for each system. It knows nothing of what the file holds.
package osfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"

	"github.com/edsrzf/mmap-go"
)

var (
	// ErrNotRegular is returned for a directory, a pipe or a device.
	ErrNotRegular = errors.New("not a regular file")
	// ErrReplaced means that the path no longer leads to the open file.
	ErrReplaced = errors.New("the file was removed or replaced while open")
	// ErrTooLarge means that the system cannot hold or map a file that long.
	ErrTooLarge = errors.New("the universe is too large")
)

// An ID tells files apart, and orders them alike in every process.
type ID struct{ device, inode uint64 }

// Compare returns -1, 0 or 1.
func (id ID) Compare(other ID) int {
	return cmp.Or(cmp.Compare(id.device, other.device), cmp.Compare(id.inode, other.inode))
}

// A File is an open regular file with at most one mapping.
type File struct {
	*os.File
	fd       uintptr
	path     string // absolute; empty while the file is a draft
	id       ID
	mapping  mmap.MMap
	writable bool // whether the mapping is
}

// Open opens an existing file. It does not block on a pipe.
func Open(path string, readOnly bool) (*File, error) {
	absolute, err := absolutePath(path)
	if err != nil {
		return nil, err
	}
	flag := os.O_RDWR
	if readOnly {
		flag = os.O_RDONLY
	}
	// Looking first spares devices, for which opening is an action.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, notRegular(info.Mode())
	}
	file, err := openFile(path, flag)
	if err != nil {
		return nil, err
	}
	return adopt(file, absolute)
}

// absolutePath is filepath.Abs without the cleaning, which would change the
// meaning of ".." after a symbolic link.
func absolutePath(path string) (string, error) {
	if runtime.GOOS == "windows" {
		return filepath.Abs(path)
	}
	if filepath.IsAbs(path) {
		return path, nil
	}
	dir, err := os.Getwd()
	return dir + "/" + path, err
}

func notRegular(mode fs.FileMode) error {
	if mode.IsDir() {
		return fmt.Errorf("a directory is %w", ErrNotRegular)
	}
	return fmt.Errorf("a pipe, socket or device is %w", ErrNotRegular)
}

func adopt(file *os.File, path string) (*File, error) {
	f := &File{File: file, fd: file.Fd(), path: path}
	if err := f.identify(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return f, nil
}

// ID returns the identity of the file.
func (f *File) ID() ID { return f.id }

// Size returns the length of the file, or ErrReplaced.
func (f *File) Size() (int64, error) {
	if f.path == "" {
		info, err := f.Stat()
		if err != nil {
			return 0, err
		}
		return info.Size(), nil
	}
	id, size, err := f.statPath()
	if errors.Is(err, fs.ErrNotExist) || err == nil && id != f.id {
		return 0, ErrReplaced
	}
	return size, err
}

// Extend makes the file size bytes long, without using disk space.
func (f *File) Extend(size int64) error {
	err := f.Truncate(size)
	if isTooLarge(err) {
		return fmt.Errorf("%w: this file system, or the file-size limit, allows no file of %d bytes: %w", ErrTooLarge, size, errors.Unwrap(err))
	}
	return err
}

// Map maps the first size bytes, shared with every other process.
func (f *File) Map(size int64, writable bool) ([]byte, error) {
	if size > math.MaxInt {
		return nil, fmt.Errorf("%w: %d bytes do not fit the address space of a 32-bit program", ErrTooLarge, size)
	}
	protection := mmap.RDONLY
	if writable {
		protection = mmap.RDWR
	}
	mapping, err := mmap.MapRegion(f.File, int(size), protection, 0, 0)
	if isOutOfAddresses(err) {
		return nil, fmt.Errorf("%w: the address space has no room for %d bytes: %w", ErrTooLarge, size, err)
	} else if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	f.mapping, f.writable = mapping, writable
	f.adviseRandom()
	return mapping, nil
}

// Sync makes all earlier writes durable, those through the mapping too.
func (f *File) Sync() error {
	if f.writable {
		if err := f.mapping.Flush(); err != nil {
			return os.NewSyscallError("msync", err)
		}
	}
	return f.syncData()
}

// Unmap removes the mapping, if there is one.
func (f *File) Unmap() error {
	if f.writable = false; f.mapping == nil {
		return nil
	}
	return f.mapping.Unmap()
}

// Close unmaps and closes the file, which releases its locks.
func (f *File) Close() error { return errors.Join(f.Unmap(), f.File.Close()) }

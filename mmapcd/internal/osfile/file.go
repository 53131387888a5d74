// Package osfile maps, locks, syncs and punches holes in a file, with one
// small source file for each system. It knows nothing of what the file holds.
package osfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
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
type ID struct {
	device, inode uint64
	// tieBreaker is empty on Unix. On Windows it tells apart files that have the same
	// device and inode. It is compared last, so the other two alone order all other files.
	tieBreaker string
}

// Compare returns -1, 0 or 1.
func (id ID) Compare(other ID) int {
	return cmp.Or(cmp.Compare(id.device, other.device), cmp.Compare(id.inode, other.inode), cmp.Compare(id.tieBreaker, other.tieBreaker))
}

// A File is an open regular file. One that is dropped without Close gives up
// its mappings, its descriptor and its locks when the collector finds it.
type File struct {
	*os.File
	fd       uintptr
	path     string // absolute; empty for a draft or a temporary file
	origin   origin
	id       ID
	mappings *mappings
	locks    locker

	traitsOnce sync.Once
	traits     traits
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
	// Check the type before opening, since opening a device can have side effects.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, notRegular(info.Mode())
	}
	file, err := openFile(path, flag)
	if err != nil {
		return nil, err
	}
	return adopt(file, absolute)
}

func notRegular(mode fs.FileMode) error {
	if mode.IsDir() {
		return fmt.Errorf("a directory is %w", ErrNotRegular)
	}
	return fmt.Errorf("a pipe, socket or device is %w", ErrNotRegular)
}

// adopt wraps an open file, and closes it on failure. path is absolute, or empty if
// the file has no name to watch.
func adopt(file *os.File, path string) (*File, error) {
	f := &File{File: file, fd: file.Fd(), path: path, mappings: new(mappings), locks: locker{fd: file.Fd()}}
	if err := f.identify(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	if path != "" {
		f.origin = f.findOrigin()
	}
	f.track()
	return f, nil
}

// ID returns the identity of the file.
func (f *File) ID() ID { return f.id }

// Permissions returns the permission bits of the open file. It asks the descriptor,
// so the answer does not depend on the working directory or on the file's name.
func (f *File) Permissions() (fs.FileMode, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Mode().Perm(), nil
}

// VerifiedLength returns the length of the file, or ErrReplaced for as long as it is not
// where it was opened.
func (f *File) VerifiedLength() (int64, error) {
	if f.path == "" {
		return f.Length()
	}
	return f.lengthAtPath()
}

// Extend makes the file size bytes long, without using disk space. A file that is
// longer already may stay so.
func (f *File) Extend(size int64) error {
	err := f.extend(size)
	if isTooLarge(err) {
		return fmt.Errorf("%w: this file system, or the file-size limit, allows no file of %d bytes: %w", ErrTooLarge, size, errors.Unwrap(err))
	}
	return err
}

// Sync makes all earlier writes durable, those through the mappings too.
func (f *File) Sync() error {
	if err := f.mappings.flush(); err != nil {
		return err
	}
	return f.syncData()
}

// SyncName makes the file's link count and directory entry durable.
func (f *File) SyncName() error {
	if err := f.File.Sync(); err != nil {
		return err
	}
	if dir, known := f.dirWithEntry(); known {
		return f.syncDir(dir)
	}
	return f.syncFileSystem()
}

// dirWithEntry returns the directory that has the file's entry. That is unknown if the
// path no longer leads to this file, as after a rename or a chroot.
func (f *File) dirWithEntry() (dir string, known bool) {
	path, err := filepath.EvalSymlinks(f.path)
	if err != nil || !f.isAt(path) {
		return "", false
	}
	return filepath.Dir(path), true
}

// Close unmaps and closes the file, which releases its locks.
func (f *File) Close() error { return errors.Join(f.mappings.retire(), f.File.Close()) }

//go:build linux || darwin

package osfile

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// An origin is how a file was reached when it was opened.
type origin struct {
	root ID     // the directory at which its path starts
	name string // what the kernel called it; empty if it does not say
}

func (f *File) findOrigin() origin {
	root, _, _ := statPath("/")
	return origin{root, f.kernelName()}
}

// lengthAtPath returns the file's length, or ErrReplaced if it is no longer at its path.
// It looks the path up, since only that shows a change to a directory or a symbolic link
// on the way. If the process has lost the right to search the path, or has changed its
// root, the lookup proves nothing, and the descriptor is asked instead.
func (f *File) lengthAtPath() (int64, error) {
	id, size, pathErr := statPath(f.path)
	if pathErr == nil && id == f.id {
		return size, nil
	}
	root, _, _ := statPath("/")
	sameRoot := root == f.origin.root
	if sameRoot && (pathErr == nil || leadsNowhere(pathErr)) {
		return 0, ErrReplaced
	}
	stat, err := f.fstat()
	if err != nil {
		return 0, err
	}
	if stat.Nlink == 0 || sameRoot && f.renamed() {
		return 0, ErrReplaced
	}
	return stat.Size, nil
}

// isAt reports whether a path leads to this file now.
func (f *File) isAt(path string) bool {
	id, _, err := statPath(path)
	return err == nil && id == f.id
}

func leadsNowhere(err error) bool {
	return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP)
}

func (f *File) renamed() bool {
	now := f.kernelName()
	return now != "" && f.origin.name != "" && now != f.origin.name
}

func plainStatPath(path string) (ID, int64, error) {
	var stat unix.Stat_t
	err := retry("stat", func() error { return unix.Stat(path, &stat) })
	return ID{device: uint64(stat.Dev), inode: stat.Ino}, stat.Size, err
}

// absolutePath is filepath.Abs without the cleaning, which would change the
// meaning of ".." after a symbolic link.
func absolutePath(path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	dir, err := os.Getwd()
	return dir + "/" + path, err
}

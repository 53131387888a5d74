package osfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// A Draft is a new sparse file that nobody else sees until it is published.
type Draft struct {
	*File
	target    string
	temporary string // its name so far; empty if it has none
}

// NewDraft starts a file that is to appear at path. It gets exactly the
// permissions given, or if those are 0 what the umask leaves.
func NewDraft(path string, exact fs.FileMode) (*Draft, error) {
	perm := cmp.Or(exact, 0o666)
	target, err := absolutePath(path)
	if err != nil {
		return nil, err
	}
	d := &Draft{target: target}
	// The absolute path survives a change of directory, but may be closed to a
	// user who can still follow the relative one.
	if _, err := os.Stat(d.dir()); err != nil {
		d.target = path
	}
	file, err := openUnnamed(d.dir(), path, perm)
	if err != nil {
		d.temporary = temporaryName(d.dir())
		file, err = os.OpenFile(d.temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
		if err != nil {
			return nil, &fs.PathError{Op: "create", Path: path, Err: errors.Unwrap(err)}
		}
	}
	d.File, err = adopt(file, "")
	if err != nil {
		return nil, errors.Join(err, d.Discard())
	}
	if exact != 0 {
		_ = d.Chmod(exact) // undoes the umask; on failure the file is only more private than asked
	}
	if err := d.makeSparse(); err != nil {
		return nil, errors.Join(err, d.Close(), d.Discard())
	}
	return d, nil
}

func (d *Draft) dir() string {
	dir, _ := filepath.Split(d.target)
	return cmp.Or(dir, "./")
}

// temporaryName returns a random name in dir, which must end with a separator.
func temporaryName(dir string) string { return fmt.Sprintf("%s.cdfile-%016x", dir, rand.Uint64()) }

// Discard removes the draft's temporary name, if it still has one.
func (d *Draft) Discard() error {
	if d.temporary == "" {
		return nil
	}
	if err := os.Remove(d.temporary); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Publish gives the synced draft its name, atomically and durably. Unless
// replace is set, it fails with fs.ErrExist if the name is taken.
//
// It calls closeFile once, which must close the File. On Unix that comes last,
// and named says that the name is durable. Windows cannot rename an open file,
// so there it comes first with named set, and the rename is written through.
func (d *Draft) Publish(replace bool, closeFile func(named bool) error) error {
	if !CanReplaceOpenFile {
		if err := closeFile(true); err != nil {
			return err
		}
		return d.takeName(replace)
	}
	err := d.takeName(replace)
	if err == nil {
		err = d.syncDir(d.dir())
	}
	return errors.Join(err, closeFile(err == nil))
}

func (d *Draft) takeName(replace bool) error {
	if d.temporary == "" {
		if !replace {
			return d.linkUnnamed(d.target)
		}
		// A link cannot replace a file, so the draft needs a name to rename.
		d.temporary = temporaryName(d.dir())
		if err := d.linkUnnamed(d.temporary); err != nil {
			return err
		}
	}
	if err := rename(d.temporary, d.target, replace); err != nil {
		return err
	}
	d.temporary = ""
	return nil
}

package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/direct"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/hashed"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/tree"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A NewFile says what set file to make, and where.
type NewFile struct {
	Path     string
	Identity format.Identity
	Options  pager.Options
	Replace  bool
	Perm     fs.FileMode // 0 for 0666 less the umask
	// Fill, if set, may change the set before the file appears.
	Fill func(*Set) error

	replaced fs.FileInfo // the file whose owner the new one takes, if any
}

// ownerReadWrite is added to all inherited permissions, so that the owner can open
// the new set for writing.
const ownerReadWrite fs.FileMode = 0o600

// PermOfCopy returns the permissions that a copy of the set should have: those of the
// open file, whatever its path leads to now. If they cannot be read, the copy is private.
func (s *Set) PermOfCopy() fs.FileMode {
	perm, err := s.pager.Permissions()
	if err != nil {
		return ownerReadWrite
	}
	return perm | ownerReadWrite
}

// Create makes the file appear whole or not at all.
func (f NewFile) Create() error {
	info, err := os.Lstat(f.Path)
	if err != nil {
		return f.publish()
	}
	if !f.Replace && !info.IsDir() {
		return &fs.PathError{Op: "create", Path: f.Path, Err: fs.ErrExist}
	}
	if target, err := filepath.EvalSymlinks(f.Path); err == nil {
		f.Path = target
	}
	for {
		if raced, err := f.replace(); !raced {
			return err
		}
	}
}

// noSetErrors are the errors of opening which prove that nobody is using a file as a
// set. Such a file is replaced without taking its lock.
var noSetErrors = []error{format.ErrNotSet, format.ErrHeader, format.ErrTruncated, format.ErrVersion, fs.ErrNotExist}

// replace publishes the new file while it holds the writer lock of the old one, so that
// no commit goes to the old file meanwhile. raced means that somebody else replaced
// the old file first: nothing was done, and the caller should try again.
func (f NewFile) replace() (raced bool, err error) {
	old, err := openPager(f.Path, pager.Options{LockTimeout: f.Options.LockTimeout, OnWait: f.Options.OnWait})
	if err != nil {
		if slices.ContainsFunc(noSetErrors, func(e error) bool { return errors.Is(err, e) }) && !errors.Is(err, osfile.ErrNotRegular) {
			return false, f.publishOverOld()
		}
		return errors.Is(err, osfile.ErrReplaced), err
	}
	if !osfile.CanReplaceOpenFile {
		return false, errors.Join(old.Abandon(), f.publishOverOld())
	}
	defer old.Abandon()
	lockErr := old.Replace(func() { err = f.publishOverOld() })
	if lockErr != nil {
		return errors.Is(lockErr, osfile.ErrReplaced), WithPath(f.Path, lockErr)
	}
	return false, err
}

// publishOverOld is publish with the permissions and the owner of the file that is at
// the path now. They are read this late because another file may have taken the path
// during the wait for the lock.
func (f NewFile) publishOverOld() error {
	if info, err := os.Stat(f.Path); err == nil {
		f.Perm, f.replaced = info.Mode().Perm()|ownerReadWrite, info
	}
	return f.publish()
}

// publish builds the set in a draft, syncs it, and gives it its name.
func (f NewFile) publish() error {
	draft, err := osfile.NewDraft(f.Path, f.Perm)
	if err != nil {
		return err
	}
	if f.replaced != nil {
		draft.TakeOwner(f.replaced)
	}
	// Nobody sees the draft, so one sync at the end is enough.
	p, err := Initialize(draft.File, f.Identity, pager.Options{NoSync: true, MemoryLimit: f.Options.MemoryLimit})
	if err != nil {
		return errors.Join(WithPath(f.Path, err), draft.Close(), draft.Discard())
	}
	if f.Fill != nil {
		if err := f.Fill(New(f.Path, p)); err != nil {
			return errors.Join(err, p.Abandon(), draft.Discard())
		}
	}
	closeFile, err := p.PrepareForName()
	if err != nil {
		return errors.Join(WithPath(f.Path, err), p.Abandon(), draft.Discard())
	}
	return errors.Join(WithPath(f.Path, draft.Publish(f.Replace, closeFile)), draft.Discard())
}

// Initialize makes an empty file an empty set, not yet synced.
func Initialize(file pager.File, id format.Identity, options pager.Options) (*pager.Pager, error) {
	var start []byte
	var size int64
	switch {
	case id.Tree:
		start, size = tree.Empty()
	case id.Packed:
		start, size = hashed.Empty()
	default:
		start, size = direct.Empty(id.N)
	}
	if err := pager.Initialize(file, id, start, size); err != nil {
		return nil, err
	}
	return pager.Open(file, options)
}

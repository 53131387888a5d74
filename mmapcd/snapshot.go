package mmapcd

import (
	"errors"
	"io/fs"
)

// Snapshot returns a read-only copy of the last commit, which can be read for any
// length of time without holding up writers. It never changes, and can be used after s
// is closed. Close it to free its disk space. It costs O(members).
//
// The copy is a file without a name, so nothing is left of it even if the process is
// killed. It is made in the set's directory, or failing that in [os.TempDir], and may
// take half of the free disk there. If it fits in neither, the error is [ErrNoRoom].
// Writers wait only while the set is copied out, and hardly at all where Linux can
// share a file's blocks, as on XFS and Btrfs.
//
// The snapshot of a sparse direct set may be stored packed. Only its [Stats] show
// that.
func (s *Set) Snapshot() (*Set, error) {
	copied, err := s.store.Snapshot()
	if err != nil {
		return nil, err
	}
	snapshot := newSet(s.path, copied)
	snapshot.original = &original{layout: s.Layout(), version: s.FormatVersion(), perm: s.permOfCopy()}
	return snapshot, nil
}

// An original is what a snapshot remembers of its set's file.
type original struct {
	layout  Layout
	version int
	perm    fs.FileMode // for a copy
}

// permOfCopy returns the permissions for a copy of s. A snapshot's own file is always
// private, so it answers for the set that it was taken of.
func (s *Set) permOfCopy() fs.FileMode {
	if s.original != nil {
		return s.original.perm
	}
	return s.store.PermOfCopy()
}

// withSnapshot calls read with a snapshot of s, so that a slow read holds up no writer.
// It passes s itself if that is a snapshot already, or if no directory can take one.
func (s *Set) withSnapshot(read func(*Set) error) error {
	if s.original != nil {
		return read(s)
	}
	snapshot, err := s.Snapshot()
	if errors.Is(err, ErrNoRoom) {
		return read(s)
	} else if err != nil {
		return err
	}
	defer snapshot.Close() // a snapshot is read-only, so an error here loses nothing
	return read(snapshot)
}

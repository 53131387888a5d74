package mmapcd

import (
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Open opens a set. It reads only the header, holds no lock, and leaves a file
// that it refuses untouched. Constant time.
//
// After a crash, the first transaction finishes or undoes the change that was
// in flight, at a cost set by the size of that change.
func Open(path string, opts ...Option) (*Set, error) {
	p, err := openPager(path, newConfig(opts).Options)
	if err != nil {
		return nil, err
	}
	s := newSet(path, p)
	s.peek(askLen, 0)
	if now := s.peeked.Load(); now != nil && now.damage != nil {
		return nil, errors.Join(withPath(path, now.damage), p.Abandon())
	}
	return s, nil
}

func openPager(path string, options pager.Options) (*pager.Pager, error) {
	file, err := osfile.Open(path, options.ReadOnly)
	if errors.Is(err, osfile.ErrNotRegular) {
		err = fmt.Errorf("%w: %w", ErrNotSet, err)
	}
	if err != nil {
		return nil, withPath(path, err)
	}
	p, err := pager.Open(file, options)
	if err != nil {
		return nil, errors.Join(withPath(path, err), file.Close())
	}
	return p, nil
}

// Close waits for the transactions of other goroutines and releases the file.
// Commits do not depend on it. If the wait times out, the set stays open.
// Closing again does nothing.
func (s *Set) Close() error {
	defer s.peeked.Store(nil)
	return withPath(s.path, s.pager.Close())
}

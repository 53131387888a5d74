// Package store turns a file into transactions of the engine. It picks the
// layout that the header names, and it creates, opens and replaces files.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/direct"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/hashed"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/tree"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A Set is an open set file. It is safe for concurrent use.
type Set struct {
	last  atomic.Pointer[lastCommit] // for lookups
	first uint64
	pager *pager.Pager
	path  string
	cache engine.Cache
	queue queue
}

// New returns the set in a pager's file. Its errors name the path.
func New(path string, p *pager.Pager) *Set {
	return &Set{path: path, pager: p, first: p.Identity().First}
}

// Open opens a set, and refuses one whose header shows it to be damaged.
func Open(path string, options pager.Options) (*Set, error) {
	p, err := openPager(path, options)
	if err != nil {
		return nil, err
	}
	s := New(path, p)
	if err := s.headerDamage(); err != nil {
		return nil, errors.Join(WithPath(path, err), p.Abandon())
	}
	return s, nil
}

func openPager(path string, options pager.Options) (*pager.Pager, error) {
	file, err := osfile.Open(path, options.ReadOnly)
	if errors.Is(err, osfile.ErrNotRegular) {
		err = fmt.Errorf("%w: %w", format.ErrNotSet, err)
	}
	if err != nil {
		return nil, WithPath(path, err)
	}
	p, err := pager.Open(file, options)
	if err != nil {
		return nil, errors.Join(WithPath(path, err), file.Close())
	}
	return p, nil
}

// Close waits for the transactions of other goroutines and releases the file.
func (s *Set) Close() error {
	defer s.last.Store(nil)
	defer s.cache.Drop()
	return WithPath(s.path, s.pager.Close())
}

// Abandon releases a set that nothing has used, and leaves its file untouched.
func (s *Set) Abandon() error { return s.pager.Abandon() }

// Admit calls fn, which Close then waits for; see [pager.Pager.Admit].
func (s *Set) Admit(fn func() error) error {
	leave, err := s.pager.Admit()
	if err != nil {
		return WithPath(s.path, err)
	}
	defer leave()
	return fn()
}

// Identity returns the fixed part of the file's header.
func (s *Set) Identity() format.Identity { return s.pager.Identity() }

// MemoryLimit returns that of the options, in bytes.
func (s *Set) MemoryLimit() int64 { return s.pager.Options().MemoryLimit }

// WithPath makes an error name the file, unless it already names one.
func WithPath(path string, err error) error {
	if _, named := errors.AsType[*fs.PathError](err); err == nil || named {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (s *Set) openLayout(file layout.File) (layout.Layout, error) {
	id := s.pager.Identity()
	switch {
	case id.Tree:
		return tree.Open(file, id.N-1)
	case id.Packed:
		return hashed.Open(file, id.N-1)
	}
	return direct.Open(file, id.N)
}

// View calls fn while t is open on the last commit. It returns the error of fn,
// unless the transaction itself failed.
func (s *Set) View(wait *pager.Wait, t *engine.Tx, fn func() error) error {
	var own error
	err := s.pager.View(wait, func(reader *pager.Reader) error {
		l, err := s.openLayout(reader)
		reader.Fail(err)
		if reader.Err() != nil {
			return nil
		}
		t.Open(s.pager, l, reader, nil, &s.cache)
		defer t.Close()
		own = fn()
		if reader.Err() == nil {
			t.CacheEntry().Save(reader.Generation)
		}
		return nil
	})
	if err != nil {
		return WithPath(s.path, err)
	}
	return own
}

// Update calls fn while t is open as the only writer, and commits if it returns nil.
func (s *Set) Update(wait *pager.Wait, mode pager.Mode, t *engine.Tx, fn func() error) error {
	_, err := s.update(wait, mode, t, fn)
	return err
}

// update also returns the generation that the file has afterwards.
func (s *Set) update(wait *pager.Wait, mode pager.Mode, t *engine.Tx, fn func() error) (uint64, error) {
	var own error
	var cacheEntry engine.CacheEntry
	spoiled := false
	generation, err := s.pager.Update(wait, mode, func(writer *pager.Writer) error {
		l, err := s.openLayout(writer)
		if err != nil && mode&pager.Salvage == 0 {
			return err
		}
		t.Open(s.pager, l, &writer.Reader, writer, &s.cache)
		defer t.Close()
		own = fn()
		if own != nil {
			spoiled = writer.Err() != nil
			return own
		}
		cacheEntry = t.CacheEntry()
		return t.Finish()
	})
	if err == nil {
		cacheEntry.Save(generation)
	} else if own == nil || spoiled {
		return 0, WithPath(s.path, err)
	}
	return generation, err
}

package mmapcd

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// together calls fn with a transaction on each file that s and the others have
// open, one for each file. It locks them in the order of their identities, and
// a writer that is not last takes all its locks at once, so waits form no cycle.
//
// The transaction on s is a write if write is set. It does not commit if any of
// the others has failed.
func (s *Set) together(others []*Set, write bool, fn func(t *Tx, readers map[osfile.ID]*ReadTx) error) error {
	if slices.Contains(others, nil) {
		return fmt.Errorf("%w: a nil set", ErrClosed)
	}
	sets := append([]*Set{s}, others...)
	for _, set := range sets {
		if set.pager.Closed() {
			return withPath(set.path, ErrClosed)
		}
	}
	slices.SortStableFunc(sets, func(a, b *Set) int { return a.pager.ID().Compare(b.pager.ID()) })
	sets = slices.CompactFunc(sets, func(a, b *Set) bool { return a.pager.ID() == b.pager.ID() })

	var tx *Tx
	readers := map[osfile.ID]*ReadTx{}
	var enter func(rest []*Set) error
	enter = func(rest []*Set) error {
		if len(rest) == 0 {
			err := fn(tx, readers)
			for _, r := range readers {
				if err := r.reader.Confirm(); err != nil {
					return withPath(r.set.path, err)
				}
			}
			return err
		}
		set := rest[0]
		if set != s || !write {
			return set.View(func(r *ReadTx) error { readers[set.pager.ID()] = r; return enter(rest[1:]) })
		}
		var mode pager.Mode
		if len(rest) > 1 {
			mode = pager.Exclusive
		}
		return s.update(mode, func(t *Tx) error { tx = t; return enter(rest[1:]) })
	}
	return enter(sets)
}

// combine calls change with a write transaction on s, a reader for each of the
// others that is another file, and the number of those that are not.
func (s *Set) combine(others []*Set, change func(t *Tx, sources []*ReadTx, selves int) error) error {
	return s.together(others, true, func(t *Tx, readers map[osfile.ID]*ReadTx) error {
		var sources []*ReadTx
		for _, other := range others {
			if r := readers[other.pager.ID()]; r != nil {
				sources = append(sources, r)
			}
		}
		return change(t, sources, len(others)-len(sources))
	})
}

func (s *Set) compare(other *Set, fn func(a, b *ReadTx)) error {
	return s.together([]*Set{other}, false, func(_ *Tx, readers map[osfile.ID]*ReadTx) error {
		fn(readers[s.pager.ID()], readers[other.pager.ID()])
		return nil
	})
}

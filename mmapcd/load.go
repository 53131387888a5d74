package mmapcd

import (
	"fmt"
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// A Load collects any number of elements and ranges, in any order, to be applied later
// by [Tx.InsertLoad] or [Tx.DeleteLoad]. Use one for more elements than fit in a
// slice, or to read slow input before a transaction begins: a Load belongs to no set,
// so filling it holds no lock. What exceeds an eighth of its [MemoryLimit] goes to a
// temporary file. It is not safe for concurrent use.
type Load struct{ load engine.Load }

// NewLoad returns an empty load. Of the options only [MemoryLimit] applies.
func NewLoad(opts ...Option) *Load { return &Load{engine.NewLoad(newConfig(opts).MemoryLimit)} }

// NewLoad returns an empty load with the [MemoryLimit] of s. The load can be applied
// to any set.
func (s *Set) NewLoad() *Load { return NewLoad(MemoryLimit(s.store.MemoryLimit())) }

// Add adds elements. After an error the load is of no more use.
func (l *Load) Add(xs ...uint64) error { return l.load.Add(xs) }

// AddRange adds lo … hi. It refuses a reversed range with [ErrOutOfRange].
func (l *Load) AddRange(lo, hi uint64) error {
	if lo > hi {
		return fmt.Errorf("%w: %d-%d is reversed", ErrOutOfRange, lo, hi)
	}
	return l.load.AddRange(lo, hi)
}

// AddWindow adds up to 64 elements: x+j for each bit j that is set in window, where
// bit 0 is the lowest. If one would exceed 2^64-1, it fails with [ErrOutOfRange].
func (l *Load) AddWindow(x, window uint64) error {
	if err := (Universe{Last: math.MaxUint64}).checkWindow(x, window); err != nil {
		return err
	}
	return l.load.AddWindow(x, window)
}

// OnProgress sets a function that is called now and then while the load is applied.
// done/total is the share of the work that is done. fn must not use the set or the
// load.
func (l *Load) OnProgress(fn func(done, total uint64)) { l.load.Progress = fn }

// DiskSpace estimates the bytes of disk that a new set in a layout would take
// with these members. It reads through the load. For members that lie in clusters
// far apart, the estimate for the packed layout may be a few times too high.
func (l *Load) DiskSpace(in Layout) int64 { return store.DiskSpace(&l.load, in == PackedLayout) }

// Close frees the memory and the temporary file.
func (l *Load) Close() error { return l.load.Close() }

// InsertLoad inserts all the elements of a load, and returns how many were new. If any
// is outside the universe, it inserts none. The load stays as it was.
//
// It sorts the elements into the order that suits the file, so that even beyond the
// [MemoryLimit] most pages are written only once. A large load may write pages before
// the commit, and calls of [Set.View] then wait until the transaction ends.
func (t *Tx) InsertLoad(l *Load) (added uint64, err error) { return t.changeLoad(layout.Set, l) }

// DeleteLoad removes all the elements of a load, and returns how many were members. In
// all else it is like [Tx.InsertLoad].
func (t *Tx) DeleteLoad(l *Load) (removed uint64, err error) { return t.changeLoad(layout.Unset, l) }

func (t *Tx) changeLoad(op layout.Op, l *Load) (changed uint64, err error) {
	if l == nil {
		l = new(Load) // which is closed
	}
	t.tx.Fail(l.load.Err())
	lo, hi, filled := l.load.Bounds()
	if !filled {
		return 0, t.Err()
	}
	if err := t.check(lo, hi); err != nil {
		return 0, err
	}
	return counted(&t.tx, func() error { return t.tx.ChangeLoad(op, &l.load) })
}

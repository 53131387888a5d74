package mmapcd

import (
	"context"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// A Set is an open set file. It is safe for concurrent use. Each call is one
// transaction: when it returns nil, its change is on disk.
type Set struct {
	_        [0]func() // Sets are not comparable
	store    *store.Set
	path     string
	universe Universe
	original *original // nil unless the set is a snapshot
}

func newSet(path string, s *store.Set) *Set {
	return &Set{store: s, path: path, universe: universeOf(s.Identity().Description)}
}

// Open opens a set. It reads only the header, holds no lock, and leaves a file
// that it refuses untouched. Constant time.
//
// After a crash, the first transaction finishes or undoes the change that was
// in flight, at a cost set by the size of that change.
func Open(path string, opts ...Option) (*Set, error) {
	s, err := store.Open(path, newConfig(opts).Options)
	if err != nil {
		return nil, err
	}
	return newSet(path, s), nil
}

// Close waits for the transactions of other goroutines, also for those that are
// still in line, and releases the file.
// Commits do not depend on it. If the wait times out, the set stays open.
// Closing again does nothing. A Set that is dropped without Close is released
// by the garbage collector.
func (s *Set) Close() error { return s.store.Close() }

// Universe returns the elements that the set can hold.
func (s *Set) Universe() Universe { return s.universe }

// Layout returns the way in which the set is stored.
func (s *Set) Layout() Layout {
	if s.original != nil {
		return s.original.layout
	}
	if s.store.Identity().Packed {
		return PackedLayout
	}
	return DirectLayout
}

// FormatVersion returns the version of the set's file: 1 for a direct set, and 4 for a packed
// one. Earlier releases made packed sets as hash tables, of version 2, or 3 for text. Those stay
// readable and writable as they are. [Set.Copy] converts one to version 4, which is smaller
// and ordered, but which those releases cannot open.
func (s *Set) FormatVersion() int {
	if s.original != nil {
		return s.original.version
	}
	return s.store.Identity().Version()
}

// View calls fn with the last commit, which does not change until fn returns.
// View returns the error of fn, unless the transaction itself failed; see
// [ReadTx.Err].
//
// Meanwhile a writer can prepare but not commit, and fails after its
// [LockTimeout]. So if fn may be slow, as when it writes to a network, view a
// [Set.Snapshot] instead.
func (s *Set) View(fn func(*ReadTx) error) error { return s.ViewContext(context.Background(), fn) }

// ViewContext is [Set.View], but fails with the error of ctx if that is done
// before fn can be called. It does not interrupt fn.
func (s *Set) ViewContext(ctx context.Context, fn func(*ReadTx) error) error {
	r := &ReadTx{set: s}
	return s.store.View(&pager.Wait{Context: ctx}, &r.tx, func() error { return fn(r) })
}

// Update calls fn as the only writer of the file, and commits if fn returns
// nil. An error or a panic rolls back, and is passed on. Readers see the last
// commit until then.
func (s *Set) Update(fn func(*Tx) error) error { return s.UpdateContext(context.Background(), fn) }

// UpdateContext is [Set.Update], but if ctx is done before the commit has
// begun, it stops waiting, rolls back and fails with the error of ctx. It does
// not interrupt fn. Under [InPlace] a transaction that has written goes on.
func (s *Set) UpdateContext(ctx context.Context, fn func(*Tx) error) error {
	t := &Tx{ReadTx{set: s}}
	return s.store.Update(&pager.Wait{Context: ctx}, 0, &t.tx, func() error { return fn(t) })
}

// Contains reports whether x is a member; outside the universe it is not.
// Constant time, except beside a large commit.
//
// Contains, Choice and Len take no lock. While a commit is under way, in any
// process and even in an Update of this goroutine, they answer from the one
// before it. For that they follow its journal: a Set goes through what is new in
// it once, and a lookup then makes at most some hundreds of reads for each page.
// They wait only for an [InPlace] writer, for recovery, for a writer that does not
// take the file's commit lock, as older builds do not, and for one whose journal has
// tens of millions of records, or needs a temporary file for its index where none can
// be written.
//
// They do not look at the path. So if another program removes or renames the
// file, they answer from the old one until any other method has noticed, and if
// it cuts the file short they can miss members until then.
func (s *Set) Contains(x uint64) (bool, error) { return s.store.Contains(x) }

// Choice returns an arbitrary member, which is not a random one. Constant time.
func (s *Set) Choice() (x uint64, ok bool, err error) { return s.store.Choice() }

// Len returns the number of members. Constant time.
func (s *Set) Len() (uint64, error) { return s.store.Len() }

// Insert adds elements, and returns how many were new. If one is outside the
// universe, it adds none. Constant time for each.
//
// Calls of Insert, Delete and Pop that overlap on one Set share a commit. Each
// keeps its own result, and a lone call waits for nobody.
func (s *Set) Insert(xs ...uint64) (added uint64, err error) { return s.change(layout.Set, xs) }

// Delete removes elements, and returns how many were members. If one is outside
// the universe, it removes none. Constant time for each.
func (s *Set) Delete(xs ...uint64) (removed uint64, err error) { return s.change(layout.Unset, xs) }

func (s *Set) change(op layout.Op, xs []uint64) (changed uint64, err error) {
	// A large change would hold up the small ones, and a bad one would fail them.
	const maxShared = 1024
	lo, hi := bounds(xs)
	if len(xs) > 0 && len(xs) <= maxShared && s.universe.check(lo, hi) == nil {
		err = s.store.UpdateShared(func(t *engine.Tx) (err error) {
			changed, err = counted(t, func() error { return t.ChangeMany(op, xs, lo, hi, nil) })
			return err
		})
	} else {
		err = s.Update(func(t *Tx) (err error) {
			changed, err = t.changeMany(op, xs, nil)
			return err
		})
	}
	if err != nil {
		return 0, err
	}
	return changed, nil
}

// Pop removes and returns an arbitrary member, which no other caller gets.
// Constant time.
func (s *Set) Pop() (x uint64, ok bool, err error) {
	err = s.store.UpdateShared(func(t *engine.Tx) error {
		x, ok = t.Pop()
		return t.Err()
	})
	if err != nil {
		return 0, false, err
	}
	return x, ok, nil
}

// Clear removes all members, in constant time, also from a set that fails with
// [ErrInterrupted]. Their bytes stay in the file until [Set.Compact].
func (s *Set) Clear() error {
	var t engine.Tx
	return s.store.Update(new(pager.Wait), pager.Salvage, &t, func() error {
		t.Clear()
		return nil
	})
}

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

// Open opens an existing set, in constant time. It reads only the header and holds no
// lock. If it refuses a file, it has not changed it.
//
// After a crash, the first transaction finishes or undoes the change that was
// interrupted, which takes time in proportion to that change.
func Open(path string, opts ...Option) (*Set, error) {
	s, err := store.Open(path, newConfig(opts).Options)
	if err != nil {
		return nil, err
	}
	return newSet(path, s), nil
}

// Close releases the file. It first waits for the transactions of other goroutines on
// s, including those that are still waiting for their turn; if that times out, the set
// stays open. Closing again does nothing.
//
// Commits are on disk without Close, and a Set that is dropped without it is released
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

// FormatVersion returns the format version of the set's file: 1 for a direct set, and
// 4 for a packed one. Earlier releases made packed sets as hash tables, of version 2,
// or 3 for text. Such files can still be read and changed. [Set.Copy] converts one to
// version 4, which is smaller and ordered, but which those releases cannot open. See
// "Versions" in docs/format.md.
func (s *Set) FormatVersion() int {
	if s.original != nil {
		return s.original.version
	}
	return s.store.Identity().Version()
}

// View calls fn with a transaction that reads the last commit. What it reads does not
// change until fn returns. View returns the error of fn, unless the transaction itself
// failed; see [ReadTx.Err].
//
// Meanwhile a writer can prepare a change but not commit it, and fails once it has
// waited for its [LockTimeout]. So if fn may be slow, as when it writes to a network,
// call View on a [Set.Snapshot] instead.
func (s *Set) View(fn func(*ReadTx) error) error { return s.ViewContext(context.Background(), fn) }

// ViewContext is like [Set.View], but stops waiting for its lock when ctx is done, and
// returns the error of ctx. It does not interrupt fn.
func (s *Set) ViewContext(ctx context.Context, fn func(*ReadTx) error) error {
	r := &ReadTx{set: s}
	return s.store.View(&pager.Wait{Context: ctx}, &r.tx, func() error { return fn(r) })
}

// Update calls fn with a transaction that may change the set, while all other writers
// wait. If fn returns nil, Update commits the changes. If fn returns an error or
// panics, Update rolls them back and passes that on. Readers see none of the changes
// before the commit.
func (s *Set) Update(fn func(*Tx) error) error { return s.UpdateContext(context.Background(), fn) }

// UpdateContext is like [Set.Update], but if ctx is done before the commit has begun,
// it stops waiting, rolls back and returns the error of ctx. It does not interrupt fn.
// Under [InPlace], which cannot roll back, a transaction that has written ignores ctx.
func (s *Set) UpdateContext(ctx context.Context, fn func(*Tx) error) error {
	t := &Tx{ReadTx{set: s}}
	return s.store.Update(&pager.Wait{Context: ctx}, 0, &t.tx, func() error { return fn(t) })
}

// Contains reports whether x is a member; outside the universe it is not. It takes
// constant time, except during a large commit.
//
// Contains, [Set.Choice] and [Set.Len] take no lock. While a change is under way, in
// any process and even in an Update of this goroutine, they answer from the last
// commit. For a page that the writer has overwritten, they read the old bytes from its
// journal. During a large commit, finding one page there can take some hundreds of
// reads. They wait only for an [InPlace] writer, for recovery from a crash, and in the
// rare cases that "Sharing" in docs/durability.md lists.
//
// These three methods do not check that the file is still at its path. So if another
// program removes or renames it, they answer from the old file until any other method
// has noticed. If another program cuts the file short, they can miss members until
// then.
func (s *Set) Contains(x uint64) (bool, error) { return s.store.Contains(x) }

// Choice returns whichever member is quickest to find; for a random one, use
// [ReadTx.Random]. ok is false if the set is empty. Constant time.
func (s *Set) Choice() (x uint64, ok bool, err error) { return s.store.Choice() }

// Len returns the number of members. Constant time.
func (s *Set) Len() (uint64, error) { return s.store.Len() }

// Insert adds elements in one commit, and returns how many were new. If one is outside
// the universe, it adds none. Constant time for each.
//
// When several goroutines call Insert, Delete or Pop on one Set at the same time,
// their changes share a commit, which saves waits for the disk. Each call still gets
// its own result, and none is delayed to wait for others.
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

// Clear removes all members, in constant time. It also works on a set that fails with
// [ErrInterrupted]. The old members' bytes stay in the file until [Set.Compact].
func (s *Set) Clear() error {
	var t engine.Tx
	return s.store.Update(new(pager.Wait), pager.Salvage, &t, func() error {
		t.Clear()
		return nil
	})
}

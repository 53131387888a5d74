package mmapcd

import (
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A Tx changes a set. [Set.Update] passes one to its function, and only that goroutine
// may use it. It also has all the methods of [ReadTx], which see its own changes.
//
// A method that is given an element outside the universe fails with [ErrOutOfRange].
// It has then changed nothing, and the transaction may go on. After any other error
// the transaction cannot commit.
type Tx struct{ ReadTx }

// check returns an error unless lo … hi is a range that t can change.
func (t *Tx) check(lo, hi uint64) error {
	if err := t.Err(); err != nil {
		return err
	}
	return t.set.universe.check(lo, hi)
}

// counted makes a change, and returns how far it has moved the count.
func counted(t *engine.Tx, change func() error) (uint64, error) {
	before := t.Len()
	if err := change(); err != nil {
		return 0, err
	}
	return max(before, t.Len()) - min(before, t.Len()), nil
}

// Insert adds x, and reports whether it is new. Constant time.
//
// In a packed set, a long series of insertions is collected in memory, and merged into
// the tree in one go. Lookups do not interrupt such a series, but any other method
// forces the merge. So in a transaction that exceeds its [MemoryLimit], do not
// alternate insertions with other operations.
func (t *Tx) Insert(x uint64) (added bool, err error) {
	if t.set == nil || !t.set.universe.Contains(x) {
		return false, t.check(x, x)
	}
	return t.tx.Insert(x)
}

// Delete removes x, and reports whether it was a member. Constant time.
func (t *Tx) Delete(x uint64) (removed bool, err error) {
	if !t.Contains(x) {
		return false, t.check(x, x)
	}
	err = t.tx.ChangeWindow(layout.Unset, x, 1)
	return err == nil, err
}

// Flip removes x if it is a member and adds it if not, and reports whether it
// is one now. Constant time.
func (t *Tx) Flip(x uint64) (member bool, err error) {
	if err := t.FlipRange(x, x); err != nil {
		return false, err
	}
	return t.Contains(x), nil
}

// Pop removes and returns an arbitrary member. Constant time.
func (t *Tx) Pop() (x uint64, ok bool) { return t.tx.Pop() }

// Clear removes all members. Constant time.
func (t *Tx) Clear() { t.tx.Clear() }

// Spilled reports whether the transaction has exceeded its [MemoryLimit], and so has
// begun to write pages before its commit. From then on, calls of [Set.View] wait until
// it ends, and a few large changes cost far less than many small ones.
func (t *Tx) Spilled() bool { return t.tx.Spilled() }

// OthersWait reports whether anyone, in any process, is waiting for this transaction
// to end. That is another writer, or a call of [Set.View] once [Tx.Spilled] is true. A
// long transaction can ask now and then, and commit early if so. It makes one or two
// system calls.
func (t *Tx) OthersWait() bool { return t.tx.OthersWait() }

// InsertWindow adds up to 64 elements: x+j for each bit j that is set in window, where
// bit 0 is the lowest. It returns how many were new. Constant time.
func (t *Tx) InsertWindow(x, window uint64) (added uint64, err error) {
	return t.changeWindow(layout.Set, x, window)
}

// DeleteWindow removes x+j for each set bit j of window, and returns how many
// were members. Constant time.
func (t *Tx) DeleteWindow(x, window uint64) (removed uint64, err error) {
	return t.changeWindow(layout.Unset, x, window)
}

func (t *Tx) changeWindow(op layout.Op, x, window uint64) (changed uint64, err error) {
	if err := t.Err(); err != nil {
		return 0, err
	}
	if err := t.set.universe.checkWindow(x, window); err != nil {
		return 0, err
	}
	return counted(&t.tx, func() error { return t.tx.ChangeWindow(op, x, window) })
}

// InsertMany adds elements, and returns how many were new. It takes constant time for
// each, and is faster than a loop of [Tx.Insert]. It does not change xs. For more
// elements than fit in a slice, use a [Load].
func (t *Tx) InsertMany(xs []uint64) (added uint64, err error) {
	return t.changeMany(layout.Set, xs, nil)
}

// InsertEach is like [Tx.InsertMany], but sets added[i] to whether xs[i] was new. If
// xs has an element twice, only the first can be new.
func (t *Tx) InsertEach(xs []uint64, added []bool) error {
	if len(added) < len(xs) {
		return errTooFewAnswers(added, xs)
	}
	_, err := t.changeMany(layout.Set, xs, added)
	return err
}

// DeleteMany removes elements, and returns how many were members. It takes
// constant time for each, and leaves xs as it was.
func (t *Tx) DeleteMany(xs []uint64) (removed uint64, err error) {
	return t.changeMany(layout.Unset, xs, nil)
}

func (t *Tx) changeMany(op layout.Op, xs []uint64, answers []bool) (changed uint64, err error) {
	if len(xs) == 0 {
		return 0, t.Err()
	}
	lo, hi := bounds(xs)
	if err := t.check(lo, hi); err != nil {
		return 0, err
	}
	return counted(&t.tx, func() error { return t.tx.ChangeMany(op, xs, lo, hi, answers) })
}

func bounds(xs []uint64) (lo, hi uint64) {
	lo = math.MaxUint64
	for _, x := range xs {
		lo, hi = min(lo, x), max(hi, x)
	}
	return lo, hi
}

// InsertRange adds lo … hi, and returns how many were new. It costs O(range).
//
// A direct set refuses a range that the disk has no room for, with the system's error
// for a full disk, before it writes anything. A packed set has room for any range, but
// fails with [ErrTooMany] if all of [Uint64] would be members.
func (t *Tx) InsertRange(lo, hi uint64) (added uint64, err error) {
	return t.changeRange(layout.Set, lo, hi)
}

// DeleteRange removes lo … hi, and returns how many were members. It costs O(range) or
// O(members), whichever is less.
func (t *Tx) DeleteRange(lo, hi uint64) (removed uint64, err error) {
	return t.changeRange(layout.Unset, lo, hi)
}

// FlipRange removes the members in lo … hi and adds the other elements there. It has
// the cost and the errors of [Tx.InsertRange].
func (t *Tx) FlipRange(lo, hi uint64) error {
	_, err := t.changeRange(layout.Toggle, lo, hi)
	return err
}

func (t *Tx) changeRange(op layout.Op, lo, hi uint64) (changed uint64, err error) {
	if err := t.check(lo, hi); err != nil {
		return 0, err
	}
	return counted(&t.tx, func() error { return t.tx.ChangeRange(op, lo, hi) })
}

package mmapcd

import (
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A Tx changes a set, and reads it with its own changes. It is for the
// goroutine that began it.
//
// A method that fails with [ErrOutOfRange] has changed nothing, and the
// transaction may go on. After any other error it cannot commit.
type Tx struct {
	ReadTx
	writer *pager.Writer // nil once the transaction is closed
	// busy is set during a change. It stays set if a fault cuts the change
	// short, even if the caller recovers from the panic.
	busy bool
	pops uint
}

func (t *Tx) close() {
	t.ReadTx.close()
	t.writer = nil
}

// begin starts a change that touches a bounded number of pages, and reports
// whether it may go ahead. end must follow.
func (t *Tx) begin() bool {
	if w := t.writer; w == nil || w.Due || t.busy || w.Err() != nil {
		if !t.prepare() {
			return false
		}
	}
	t.busy = true
	t.changes++
	return true
}

func (t *Tx) prepare() bool {
	if t.busy {
		t.fail(pager.ErrFault)
	}
	return t.Err() == nil && t.writer.Prepare() == nil
}

func (t *Tx) end() error {
	t.busy = false
	return t.writer.Err()
}

// wrote follows a write to cell i that began with the barrier at k.
func (t *Tx) wrote(i, k uint64) {
	if t.order.index != nil && k != t.dict.Barrier() {
		t.noteMove(i, t.dict.Barrier() < k)
	}
}

// storeCount is the last change of a transaction.
func (t *Tx) storeCount() error {
	if t.changes == 0 {
		return nil
	}
	if t.busy {
		return pager.ErrFault
	}
	if err := checkCount(&t.dict, t.count); err != nil {
		return err
	}
	t.writer.SetCount(t.count)
	return nil
}

// check returns an error unless lo … hi is a range that t can change.
func (t *Tx) check(lo, hi uint64) error {
	if err := t.Err(); err != nil {
		return err
	}
	return t.universe.check(lo, hi)
}

// apply changes the bits of cell i that mask selects.
func (t *Tx) apply(i uint64, op dict.Op, mask dict.Value) error {
	if !t.begin() {
		return t.Err()
	}
	k := t.dict.Barrier()
	before, after := t.dict.Apply(i, op, mask)
	t.count += after.Count() - before.Count()
	t.wrote(i, k)
	return t.end()
}

// applyBlock is apply for the 256 elements from x on. The bits of block that
// stand for no element must be zero.
func (t *Tx) applyBlock(x uint64, op dict.Op, block dict.Value) error {
	for i, mask := range block.Split(x - t.universe.First) {
		if err := t.apply(i, op, mask); err != nil {
			return err
		}
	}
	return nil
}

// insert is Insert for a position, between begin and end.
func (t *Tx) insert(pos uint64) bool {
	k := t.dict.Barrier()
	if !t.dict.Insert(pos) {
		return false
	}
	t.count++
	t.wrote(dict.Index(pos), k)
	return true
}

// Insert adds x, and reports whether it is new. Constant time.
func (t *Tx) Insert(x uint64) (added bool, err error) {
	if !t.universe.Contains(x) || !t.begin() {
		return false, t.check(x, x)
	}
	added = t.insert(x - t.universe.First)
	err = t.end()
	return added && err == nil, err
}

// Delete removes x, and reports whether it was a member. Constant time.
func (t *Tx) Delete(x uint64) (removed bool, err error) {
	if !t.Contains(x) {
		return false, t.check(x, x)
	}
	pos := x - t.universe.First
	err = t.apply(dict.Index(pos), dict.Unset, dict.Bit(pos))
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

// InsertWindow adds x+j for each set bit j of window, and returns how many were
// new. Constant time.
func (t *Tx) InsertWindow(x, window uint64) (added uint64, err error) {
	return t.applyWindow(x, dict.Set, window)
}

// DeleteWindow removes x+j for each set bit j of window, and returns how many
// were members. Constant time.
func (t *Tx) DeleteWindow(x, window uint64) (removed uint64, err error) {
	return t.applyWindow(x, dict.Unset, window)
}

func (t *Tx) applyWindow(x uint64, op dict.Op, window uint64) (changed uint64, err error) {
	if err := t.Err(); err != nil {
		return 0, err
	}
	if err := t.universe.checkWindow(x, window); err != nil {
		return 0, err
	}
	before := t.count
	return t.changedSince(before, t.applyBlock(x, op, dict.Word(window)))
}

// changedSince returns how far the count has moved, unless there is an error.
func (t *Tx) changedSince(before uint64, err error) (uint64, error) {
	if err != nil {
		return 0, err
	}
	return max(before, t.count) - min(before, t.count), nil
}

// Pop removes and returns an arbitrary member. Constant time.
func (t *Tx) Pop() (x uint64, ok bool) {
	if t.count == 0 || !t.begin() {
		return 0, false
	}
	k := t.dict.Barrier()
	if t.pops++; t.pops%dict.BatchSize == 0 { // a loop, so the next are worth fetching
		t.dict.FetchPlaces(t.scratchBatch(), k+1, k+dict.BatchSize, false)
	}
	pos, ok := t.dict.Pop()
	if ok {
		t.count--
		t.wrote(dict.Index(pos), k)
	} else {
		t.failCount()
	}
	if t.end() != nil {
		return 0, false
	}
	return t.universe.First + pos, true
}

// Clear removes all members. Constant time.
func (t *Tx) Clear() {
	if t.begin() {
		t.dict.Clear()
		t.count, *t.order = 0, order{}
		_ = t.end() // Update reports it
	}
}

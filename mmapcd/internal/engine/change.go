package engine

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// begin starts a change that touches a bounded number of pages, and reports
// whether it may go ahead. end must follow.
func (t *Tx) begin() bool {
	if w := t.writer; w == nil || w.NeedsPrepare || t.busy || w.Err() != nil {
		if !t.prepare() {
			return false
		}
	}
	t.busy = true
	t.changes++
	return true
}

// prepare is the slow path of begin.
func (t *Tx) prepare() bool {
	if t.busy {
		t.Fail(pager.ErrFault)
	}
	if t.Err() != nil {
		return false
	}
	if t.sorted != nil {
		t.sorted.Seal()
	}
	return t.writer.Prepare() == nil
}

func (t *Tx) end() error {
	t.busy = false
	return t.writer.Err()
}

// Spilled reports whether changed pages have been written out before the commit, to free memory.
func (t *Tx) Spilled() bool { return t.writer != nil && t.writer.Spilled() }

// OthersWait reports whether this transaction keeps another writer waiting, or, after a spill, a reader.
func (t *Tx) OthersWait() bool { return t.writer != nil && t.writer.OthersWait() }

// Finish stores the count and the layout's own totals. It must be the last call before the
// commit, and fails if a panic has left a change half done.
func (t *Tx) Finish() error {
	if t.changes == 0 {
		return nil
	}
	if t.busy || t.refills > 0 {
		return pager.ErrFault
	}
	if err := t.layout.Finish(t.count); err != nil {
		return err
	}
	t.writer.SetCount(t.count)
	return nil
}

// Insert adds x, and reports whether it is new.
func (t *Tx) Insert(x uint64) (added bool, err error) {
	if !t.begin() {
		return false, t.Err()
	}
	added = t.layout.Insert(x - t.first)
	if added {
		t.count++
		if t.seeks.index != nil {
			t.noteOccupied((x - t.first) / 64)
		}
	}
	err = t.end()
	return added && err == nil, err
}

// ChangeWindow applies op to x+j for each set bit j of window.
func (t *Tx) ChangeWindow(op layout.Op, x, window uint64) error {
	t.pair = layout.Split(x-t.first, window)
	return t.apply(op, layout.Nonzero(t.pair[:]))
}

// apply changes any number of words, in their order.
func (t *Tx) apply(op layout.Op, words []layout.Word) error {
	for batch := range slices.Chunk(words, layout.BatchSize) {
		if !t.begin() {
			break
		}
		change := t.layout.Apply(op, batch)
		t.count += change
		for at := 0; op != layout.Unset && t.seeks.index != nil && at < len(batch); at++ {
			t.noteOccupied(batch[at].At)
		}
		if t.end() != nil {
			break
		}
	}
	return t.Err()
}

// Pop removes and returns some member.
func (t *Tx) Pop() (x uint64, ok bool) {
	if t.count == 0 || !t.begin() {
		return 0, false
	}
	pos, ok := t.layout.Pop()
	if ok {
		t.count--
	} else {
		t.failCount()
	}
	if t.end() != nil {
		return 0, false
	}
	return t.first + pos, true
}

// Clear removes all members.
func (t *Tx) Clear() {
	if t.begin() {
		t.layout.Clear()
		t.count, *t.seeks = 0, seekState{}
		_ = t.end()
	}
}

// An editor is the [layout.Editor] of a transaction. Each Step ends one bounded change and
// begins the next, so the transaction is busy from the first Step on.
type editor Tx

// edit calls a method of the layout that may call Step, and then ends its last step.
func (t *Tx) edit(method func()) {
	if t.busy {
		t.Fail(pager.ErrFault)
	}
	if t.Err() == nil {
		method()
		_ = t.end()
	}
}

func (e *editor) Step() bool {
	t := (*Tx)(e)
	_ = t.end()
	return t.begin()
}

func (e *editor) IsAtomic() bool { return e.writer.IsAtomic() }

func (e *editor) Refill(n uint64, next layout.Source) {
	t := (*Tx)(e)
	_ = t.end()
	count := t.count
	t.count = 0
	_ = t.refill(n, next, nil)
	t.count = count
	t.begin()
}

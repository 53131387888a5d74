package pager

import (
	"cmp"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/cdfile/cdfile/format"
)

// runPages is the most that a commit reads or writes at once. Linux caches a
// written run as one unit, and ext4 walks all of it for each later write, so
// longer runs slow small commits down by more than they speed lookups up.
const runPages = format.RegionSize / pageSize

// commit takes two syncs if the change fits one sealed frame, and else three.
func (w *Writer) commit() error {
	if !w.p.options.InPlace {
		if err := w.flush(true); err != nil {
			return err
		}
	}
	if !w.begun && !w.Torn() {
		return w.Confirm()
	}
	if err := w.exclude(); err != nil {
		return err
	}
	if err := w.p.verifyContents(); err != nil {
		return err
	}
	if err := w.sync(); err != nil {
		return err
	}
	odd := w.before.Generation | 1
	if !w.journal.sealed {
		// Without a seal, only the header can say that the change is complete.
		w.unnamed = true
		if err := w.p.setState(format.State{Generation: odd}); err != nil {
			return err
		}
		if err := w.sync(); err != nil {
			return err
		}
	}
	// The commit stands. If a step below fails, the next transaction repeats it.
	// The stride is random so that two copies of a file do not share generations.
	w.Generation = odd + 1 + 2*rand.Uint64N(1<<20)
	if w.p.setState(format.State{Generation: w.Generation}) == nil && w.journal.length > 0 && !w.journal.sealed {
		w.p.cutJournal()
	}
	return nil
}

func (w *Writer) sync() error {
	if w.p.options.NoSync {
		return nil
	}
	return w.p.sync()
}

// mark makes a state that is not idle durable, and with it the journal so far,
// so that the body may change.
func (w *Writer) mark(s format.State) error {
	if err := w.exclude(); err != nil {
		return err
	}
	if err := w.p.verifyContents(); err != nil {
		return err
	}
	s.Generation, s.InPlace = w.before.Generation|1, s.InPlace || w.Torn()
	w.begun = true
	if err := w.p.setState(s); err != nil {
		return err
	}
	return w.sync()
}

// flush journals the changed buffers, writes them to the body, and frees all.
func (w *Writer) flush(last bool) error {
	slices.SortFunc(w.buffers, func(a, b buffer) int { return cmp.Compare(a.number, b.number) })
	changed, err := w.journalBuffers(last)
	if err != nil {
		return err
	}
	if len(changed) > 0 {
		if err := w.mark(format.State{Journal: w.journal.nonce}); err != nil {
			return err
		}
		if err := w.writeBuffers(changed); err != nil {
			return err
		}
	}
	w.overlay.Reset()
	w.p.space.rewind()
	w.buffers, w.hole, w.misses = w.buffers[:0], Span{}, nil
	return nil
}

// runs cuts sorted buffers into runs of neighbours, and at multiples of runPages.
func runs(buffers []buffer) iter.Seq[[]buffer] {
	return func(yield func([]buffer) bool) {
		for len(buffers) > 0 {
			n := 1
			for n < len(buffers) && buffers[n].number == buffers[n-1].number+1 && buffers[n].number%runPages != 0 {
				n++
			}
			if !yield(buffers[:n]) {
				return
			}
			buffers = buffers[n:]
		}
	}
}

// stageRun returns where a run starts, and room for its bytes.
func (p *Pager) stageRun(run []buffer) (int64, []byte) {
	off := int64(run[0].number) * pageSize
	return off, p.space.stage(min(int64(len(run))*pageSize, p.size-off))
}

func (w *Writer) writeBuffers(changed []buffer) error {
	const writebackStep = 8 << 20
	pending := Span{Start: int64(changed[0].number) * pageSize}
	pendingBytes := 0
	for run := range runs(changed) {
		off, staged := w.p.stageRun(run)
		for i, b := range run {
			copy(staged[i*pageSize:], b.page[:])
		}
		if off == 0 {
			copy(staged[format.StateOffset:format.HeaderSize], w.p.mapping[format.StateOffset:])
		}
		if err := w.p.writeAt(staged, off); err != nil {
			return err
		}
		pending.End = off + int64(len(staged))
		if pendingBytes += len(staged); pendingBytes >= writebackStep && !w.p.options.NoSync {
			w.p.file.StartWriteback(pending.Start, pending.Len())
			pending.Start, pendingBytes = pending.End, 0
		}
	}
	return nil
}

// rollBack undoes what a transaction that did not commit has written. In place
// there is nothing to undo with, and the file stays marked.
func (w *Writer) rollBack() error {
	if !w.begun && !w.unnamed {
		if w.journal.length > 0 && w.p.sameHeader() {
			w.p.cutJournal()
		}
		return nil
	}
	if length, err := w.p.file.Size(); err == nil && length < w.p.size || !w.p.sameHeader() {
		return nil // writing would disguise the cut as holes, or harm another set
	}
	if w.stored {
		return w.p.setState(format.State{Generation: w.before.Generation | 1, InPlace: true})
	}
	state := format.State{Generation: w.before.Generation | 1, Journal: w.journal.nonce, InPlace: w.Torn()}
	return w.p.recover(state, !w.unnamed)
}

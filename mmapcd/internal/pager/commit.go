package pager

import (
	"cmp"
	"errors"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

// runPages is the most that a commit reads or writes at once. Linux caches a
// written run as one unit, so this also keeps the header out of a huge page.
const runPages = format.RegionSize / pageSize

// commit takes two syncs if the change fits one sealed frame, and else three.
func (w *Writer) commit() error {
	// What has been stored in place cannot be rolled back, so it is too late to cancel.
	if err := w.wait.Cancelled(); err != nil && !w.inPlace {
		return err
	}
	if w.IsAtomic() {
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
	if _, err := w.p.verify(w.stored); err != nil {
		return err
	}
	if err := w.sync(); err != nil {
		return err
	}
	odd := w.before.Generation | 1
	if !w.journal.sealed {
		// Without a seal, only the header can say that the change is complete.
		w.unnamed = true
		if err := w.p.setState(state{format.State{Generation: odd}, w.journal.at}); err != nil {
			return err
		}
		if err := w.sync(); err != nil {
			return err
		}
	}
	// The commit stands. If a step below fails, the next transaction repeats it.
	// The stride is random so that two copies of a file do not share generations.
	w.Generation = odd + 1 + 2*rand.Uint64N(1<<20)
	err := w.p.setState(idle(w.Generation))
	if err == nil && !w.journal.sealed {
		w.p.cutTo(w.size)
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
func (w *Writer) mark(s state) error {
	if err := w.exclude(); err != nil {
		return err
	}
	if _, err := w.p.verify(w.stored); err != nil {
		return err
	}
	s.Generation, s.InPlace = w.before.Generation|1, s.InPlace || w.Torn()
	if !s.InPlace && !w.begun {
		w.p.locks.AnnounceCommit()
	}
	w.begun = true
	if err := w.p.setState(s); err != nil {
		return err
	}
	return w.sync()
}

// flush journals the changed buffers, writes them to the body, and frees all.
func (w *Writer) flush(last bool) error {
	if len(w.buffers) == 0 {
		return nil
	}
	slices.SortFunc(w.buffers, func(a, b buffer) int { return cmp.Compare(a.number, b.number) })
	if err := w.placeJournal(last); err != nil {
		return err
	}
	changed, err := w.journalBuffers(last)
	if err != nil {
		return err
	}
	if len(changed) > 0 {
		if err := w.mark(w.journal.state()); err != nil {
			return err
		}
		if err := w.writeBuffers(changed); err != nil {
			return err
		}
	}
	w.overlay.Reset()
	w.p.space.rewind()
	w.filledHoles.Reset()
	w.buffers, w.hole = w.buffers[:0], memory.Span{}
	if w.size > w.stored && !last {
		mapping, err := w.p.mapped(w.size) // the journal has made the file that long
		if err != nil {
			return err
		}
		w.mapping, w.stored = mapping, w.size
		w.overlay.SetFile(mapping, w.size)
	}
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

// stageRun returns where a run starts, and scratch space for its bytes.
func (p *Pager) stageRun(run []buffer) (int64, []byte) {
	off := int64(run[0].number) * pageSize
	return off, p.space.stage(min(int64(len(run))*pageSize, p.geometry.MaxSize()-off))
}

func (w *Writer) writeBuffers(changed []buffer) error {
	var writeback advice.Writeback
	w.filledHoles.Wait()
	for run := range runs(changed) {
		off, staged := w.p.stageRun(run)
		for i, b := range run {
			copy(staged[i*pageSize:], b.page[:])
		}
		if off == 0 {
			copy(staged[format.StateOffset:w.p.geometry.BodyStart()], w.mapping[format.StateOffset:])
		}
		if err := w.p.writeAt(staged, off); err != nil {
			return err
		}
		if !w.p.options.NoSync {
			writeback.Note(w.p.file, memory.Span{Start: off, End: off + int64(len(staged))})
		}
	}
	return nil
}

// rollBack undoes what a transaction that did not commit has written. In place
// there is nothing to undo with, and the file stays marked.
func (w *Writer) rollBack() error {
	p := w.p
	if !w.begun && !w.unnamed {
		if w.journal.length > 0 && p.sameHeader() {
			p.cutTo(w.oldSize)
		}
		return nil
	}
	if errors.Is(p.confirmLength(w.oldSize), format.ErrTruncated) || !p.sameHeader() {
		return nil // writing would disguise the cut as holes, or harm another set
	}
	if w.inPlace {
		return p.setState(torn(w.before.Generation | 1))
	}
	s := w.journal.state()
	s.Generation, s.InPlace = w.before.Generation|1, w.Torn()
	return p.recover(s, !w.unnamed)
}

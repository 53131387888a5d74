package pager

import (
	"errors"
	"io"
	"slices"

	"github.com/cdfile/cdfile/format"
)

// readFrame returns the frame at off and its size, which is 0 where the valid
// journal ends.
func (p *Pager) readFrame(off int64, nonce uint64) (format.Frame, int64, error) {
	var header [format.FrameHeaderSize]byte
	_, err := p.file.ReadAt(header[:], off)
	if size, ok := format.FrameSize(header[:], nonce); ok && err == nil {
		encoded := make([]byte, size)
		_, err = p.file.ReadAt(encoded, off)
		if frame, ok := format.DecodeFrame(encoded, nonce, p.header.N); ok && err == nil {
			return frame, int64(size), nil
		}
	}
	if err == io.EOF {
		err = nil
	}
	return format.Frame{}, 0, err
}

// walkFrames visits the valid frames of a journal, oldest first.
func (p *Pager) walkFrames(nonce uint64, visit func(off int64, frame format.Frame) error) error {
	for off := format.JournalOffset(p.header.N); nonce != 0; {
		frame, size, err := p.readFrame(off, nonce)
		if size == 0 {
			return err
		}
		if err := visit(off, frame); err != nil || frame.Sealed {
			return err
		}
		off += size
	}
	return nil
}

// walkCurrent visits what the file holds now in the ranges of a frame.
func (p *Pager) walkCurrent(frame format.Frame, visit func(off int64, current []byte) error) error {
	var current []byte
	for _, r := range frame.Records {
		current = slices.Grow(current[:0], r.Length)[:r.Length]
		if err := p.readAt(current, r.Offset); err != nil {
			return err
		}
		if err := visit(r.Offset, current); err != nil {
			return err
		}
	}
	return nil
}

// finished reports whether a frame is sealed and its change is all there.
func (p *Pager) finished(frame format.Frame) (bool, error) {
	total := 0
	for _, r := range frame.Records {
		total = min(total+r.Length, maxSealedPages*pageSize+1)
	}
	if !frame.Sealed || total > maxSealedPages*pageSize {
		return false, nil
	}
	var seal uint64
	err := p.walkCurrent(frame, func(_ int64, current []byte) error {
		seal = format.UpdateSeal(seal, current)
		return nil
	})
	return err == nil && seal == frame.Seal, err
}

// recover brings a file that is not idle to a whole state, and then to idle
// unless it is torn beyond the journal. It needs the exclusive lock, and may be
// cut off anywhere.
//
// A writer that rolls back sets own, if it knows that the state was durable
// before the body changed. Its change is then undone even if it was finished.
func (p *Pager) recover(state format.State, own bool) error {
	state.Generation |= 1
	var toUndo []int64
	err := p.walkFrames(state.Journal, func(off int64, frame format.Frame) error {
		if !own {
			if finished, err := p.finished(frame); err != nil {
				return err
			} else if finished {
				// After a failed sync the cache may hold bytes that it will never
				// write, unless they are written again.
				return p.walkCurrent(frame, func(off int64, current []byte) error { return p.writeAt(current, off) })
			}
		}
		toUndo = append(toUndo, off)
		return nil
	})
	if err != nil {
		return err
	}
	if len(toUndo) > 0 && !own {
		// The durable state may have ceased to name the journal.
		if err := p.setDurableState(state); err != nil {
			return err
		}
	}
	for _, off := range slices.Backward(toUndo) { // so that the oldest bytes win
		frame, _, err := p.readFrame(off, state.Journal)
		if err != nil {
			return err
		}
		for _, r := range slices.Backward(frame.Records) {
			if err := p.restore(r); err != nil {
				return err
			}
		}
	}
	return p.settle(state)
}

// settle retires the journal of a body that looks right. The looks may be only
// in the cache, left by a writer that was killed, so it syncs even with NoSync.
func (p *Pager) settle(state format.State) error {
	if err := p.setDurableState(state); err != nil {
		return err
	}
	settled := format.State{Generation: state.Generation, InPlace: true}
	if !state.InPlace {
		settled = format.State{Generation: state.Generation + 1}
	}
	if err := p.setState(settled); err != nil {
		return err
	}
	p.cutJournal()
	return nil
}

func (p *Pager) restore(r format.Record) error {
	switch {
	case r.Old != nil:
		return p.writeAt(r.Old, r.Offset)
	case p.punchable(r):
		return p.punch(Span{r.Offset, r.End()})
	}
	return p.writeAt(make([]byte, r.Length), r.Offset)
}

// punch zeroes up to a region of whole pages, and gives them back to the disk if it can.
func (p *Pager) punch(s Span) error {
	// A last page that is not full is freed only by a range that covers it all.
	err := p.file.Punch(s.Start, (s.Len()+pageSize-1)&^(pageSize-1))
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return p.writeAt(make([]byte, s.Len()), s.Start)
}

// recoverAsWriter is recover for the holder of the writer lock.
func (p *Pager) recoverAsWriter(w *waiter) error {
	if err := p.locks.exclude(w); err != nil {
		return err
	}
	defer p.locks.readmit()
	return p.recover(p.state(), false)
}

// tidy recovers the file and cuts off its journal, if that needs no waiting.
// Whatever it leaves undone falls to the next writer. A pager that is closing
// unmaps the file first, as Windows requires.
func (p *Pager) tidy(closing bool) {
	if p.options.ReadOnly {
		return
	}
	_ = p.guard(func() error {
		length, err := p.file.Size()
		if err != nil || length < p.size || !p.sameHeader() || length == p.size && p.state().Idle() {
			return err
		}
		if err := p.locks.becomeWriter(&waiter{}); err != nil {
			return err
		}
		defer p.locks.resignWriter()
		if state := p.state(); state.InPlace && state.Journal == 0 {
			return nil
		} else if !state.Idle() {
			if err := p.recoverAsWriter(&waiter{}); err != nil {
				return err
			}
		}
		if closing {
			err = p.file.Unmap()
		}
		p.cutJournal()
		return err
	})
}

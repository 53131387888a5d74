package pager

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// maxFrameMarks is how many places of frames recovery remembers at once, in each
// pass over the journal. Two passes suffice for 16 million frames.
const maxFrameMarks = 4096

// readFrame returns the frame at off and its size, which is 0 where the valid
// journal ends.
func (p *Pager) readFrame(off int64, s state) (frame format.Frame, size int64, err error) {
	if off <= 0 || off > math.MaxInt64-format.MaxFrameSize {
		return format.Frame{}, 0, nil
	}
	var header [format.FrameHeaderSize]byte
	if _, err := p.file.ReadAt(header[:], off); err != nil {
		return format.Frame{}, 0, unlessEOF(err)
	}
	length, ok := format.FrameSize(header[:], s.Journal)
	if !ok {
		return format.Frame{}, 0, nil
	}
	encoded := make([]byte, length)
	if _, err := p.file.ReadAt(encoded, off); err != nil {
		return format.Frame{}, 0, unlessEOF(err)
	}
	frame, ok = p.geometry.DecodeFrame(encoded, s.Journal, s.journalAt)
	if !ok {
		return format.Frame{}, 0, nil
	}
	return frame, int64(length), nil
}

// unlessEOF is for reading the journal, which ends where the file does.
func unlessEOF(err error) error {
	if err == io.EOF {
		return nil
	}
	return err
}

// walkFrames visits the valid frames of the journal that a state names, oldest first.
func (p *Pager) walkFrames(s state, visit func(off int64, frame format.Frame) error) error {
	for off := s.journalAt; s.Journal != 0; {
		frame, size, err := p.readFrame(off, s)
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

// walkFramesBackward visits a number of valid frames that start at off, newest
// first. A frame does not say where the one before it starts, and a list of them all
// would grow with the journal. So this marks evenly spaced frames, and then walks
// the stretch after each mark in the same way, from the last stretch to the first.
func (p *Pager) walkFramesBackward(s state, off, frames int64, visit func(format.Frame) error) error {
	if frames == 1 {
		frame, _, err := p.readFrame(off, s)
		if err != nil {
			return err
		}
		return visit(frame)
	}
	stretch := (frames + maxFrameMarks - 1) / maxFrameMarks
	var marks []int64
	var header [format.FrameHeaderSize]byte
	for n := range frames {
		if n%stretch == 0 {
			marks = append(marks, off)
		}
		if err := p.readAt(header[:], off); err != nil {
			return err
		}
		size, ok := format.FrameSize(header[:], s.Journal)
		if !ok {
			return errJournalGone
		}
		off += int64(size)
	}
	for n, mark := range slices.Backward(marks) {
		if err := p.walkFramesBackward(s, mark, min(stretch, frames-int64(n)*stretch), visit); err != nil {
			return err
		}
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
		total = min(total+r.Length, maxSealed+1)
	}
	if !frame.Sealed || total > maxSealed {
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
func (p *Pager) recover(state state, own bool) error {
	state.Generation |= 1
	var toUndo int64 // how many frames, from the first on
	err := p.walkFrames(state, func(_ int64, frame format.Frame) error {
		if !own {
			if finished, err := p.finished(frame); err != nil {
				return err
			} else if finished {
				// After a failed sync the cache may hold bytes that it will never
				// write, unless they are written again.
				return p.walkCurrent(frame, func(off int64, current []byte) error { return p.writeAt(current, off) })
			}
		}
		toUndo++
		return nil
	})
	if err != nil {
		return err
	}
	if toUndo > 0 && !own {
		// The durable state may have ceased to name the journal.
		if err := p.setDurableState(state); err != nil {
			return err
		}
	}
	p.forgetPast() // its index is not needed again, and may hold temporary files
	// Undoing the newest frame first lets the oldest bytes win.
	if err := p.walkFramesBackward(state, state.journalAt, toUndo, p.undoFrame); err != nil {
		return err
	}
	return p.settle(state)
}

// settle retires the journal of a body that looks right. The looks may be only
// in the cache, left by a writer that was killed, so it syncs even with NoSync.
func (p *Pager) settle(s state) error {
	if err := p.setDurableState(s); err != nil {
		return err
	}
	if s.Journal == 0 && !s.InPlace {
		// This is also how a new file looks until its name is durable; see PrepareForName.
		if err := p.file.SyncName(); err != nil {
			return err
		}
	}
	settled := torn(s.Generation)
	if !s.InPlace {
		settled = idle(s.Generation + 1)
	}
	if err := p.setState(settled); err != nil {
		return err
	}
	if size, err := p.storedSize(); err == nil {
		p.cutTo(size)
	}
	return nil
}

// undoFrame writes the old bytes back. Records that share a page go together,
// as a page may have dozens.
func (p *Pager) undoFrame(frame format.Frame) error {
	for records := frame.Records; len(records) > 0; {
		first := len(records) - 1
		page := memory.Span{Start: records[first].Offset &^ (pageSize - 1)}
		page.Start, page.End = max(page.Start, p.geometry.BodyStart()), min(page.Start+pageSize, p.geometry.MaxSize())
		onPage := func(r format.Record) bool { return page.Start <= r.Offset && r.End() <= page.End }
		for first > 0 && onPage(records[first]) && onPage(records[first-1]) {
			first--
		}
		var err error
		if first == len(records)-1 {
			err = p.restore(records[first])
		} else {
			err = p.restorePage(page, records[first:])
		}
		if err != nil {
			return err
		}
		records = records[:first]
	}
	return nil
}

func (p *Pager) restorePage(page memory.Span, records []format.Record) error {
	contents := p.space.stage(page.Len())
	if err := p.readAt(contents, page.Start); err != nil {
		return err
	}
	undoRecords(records, page.Start, contents)
	return p.writeAt(contents, page.Start)
}

// undoRecords lays the old bytes over a copy of the file's bytes at off.
func undoRecords(records []format.Record, off int64, contents []byte) {
	for _, r := range slices.Backward(records) {
		part, skipped := overlap(spanOf(r), off, contents)
		if r.Old == nil {
			clear(part)
		} else {
			copy(part, r.Old[skipped:])
		}
	}
}

func (p *Pager) restore(r format.Record) error {
	switch {
	case r.Old != nil:
		return p.writeAt(r.Old, r.Offset)
	case p.punchable(r):
		return p.punch(spanOf(r))
	}
	return p.writeAt(make([]byte, r.Length), r.Offset)
}

// punch zeroes up to a region of whole pages, and gives them back to the disk if it can.
func (p *Pager) punch(s memory.Span) error {
	// A last page that is not full is freed only by a range that covers it all.
	err := p.file.Punch(s.Start, roundUpToPage(s.Len()))
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return p.writeAt(make([]byte, s.Len()), s.Start)
}

// recoverAsWriter is recover for the holder of the writer lock.
func (p *Pager) recoverAsWriter(wait *Wait) error {
	if err := p.locks.Exclude(wait); err != nil {
		return err
	}
	defer p.locks.Readmit()
	return p.recover(p.state(), false)
}

// Untidy reports whether the file has a journal, or is not idle.
func (p *Pager) Untidy() (untidy bool) {
	p.fileOpen.RLock()
	defer p.fileOpen.RUnlock()
	_ = p.guard(new(Reader), func() error {
		untidy = !p.Closed() && p.untidy()
		return nil
	})
	return untidy
}

func (p *Pager) untidy() bool {
	length, err := p.verify(p.geometry.MinSize())
	if err != nil {
		return false
	}
	size, err := p.storedSize()
	return !p.state().Idle() || err == nil && length > size
}

// tidy recovers the file and cuts off its journal, if that needs no waiting.
// Whatever it leaves undone falls to the next writer. A pager that is closing
// unmaps the file first, as Windows requires.
func (p *Pager) tidy(closing bool) {
	if p.options.ReadOnly {
		return
	}
	_ = p.guard(new(Reader), func() error {
		if !p.untidy() {
			return nil
		}
		if err := p.locks.BecomeWriter(lock.NoWait()); err != nil {
			return err
		}
		defer p.locks.ResignWriter()
		state := p.state()
		if state.InPlace && state.Journal == 0 {
			return nil
		}
		if !state.Idle() {
			if err := p.recoverAsWriter(lock.NoWait()); err != nil {
				return err
			}
		}
		size, err := p.storedSize()
		if err != nil {
			return err
		}
		if closing {
			err = p.file.Unmap()
		}
		p.cutTo(size)
		return err
	})
}

package pager

import (
	"slices"

	"github.com/cdfile/cdfile/format"
)

// An undoIndex lets a reader see past an unfinished change without writing to
// the file. It is immutable, and holds where old bytes are, not the bytes.
type undoIndex struct {
	state   format.State
	regions map[int64][]patch // oldest first
}

type patch struct {
	Span
	source int64 // where the journal has the old bytes; 0 for zeros
}

// undoIndex returns nil if the body shows the last commit as it stands.
func (p *Pager) undoIndex(state format.State) (*undoIndex, error) {
	index := p.lastUndo.Load()
	if state.Journal == 0 {
		if index != nil {
			p.lastUndo.Store(nil)
		}
		return nil, nil
	}
	if index == nil || index.state != state {
		index = &undoIndex{state: state, regions: map[int64][]patch{}}
		err := p.walkFrames(state.Journal, func(off int64, frame format.Frame) error {
			finished, err := p.finished(frame)
			if !finished {
				index.add(off, frame)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		p.lastUndo.Store(index)
	}
	if len(index.regions) == 0 {
		return nil, nil
	}
	return index, nil
}

func (u *undoIndex) add(off int64, frame format.Frame) {
	off += format.FrameHeaderSize
	for _, r := range frame.Records {
		off += int64(r.Size())
		entry := patch{Span: Span{r.Offset, r.End()}}
		if r.Old != nil {
			entry.source = off - int64(r.Length)
		}
		region := r.Offset / format.RegionSize
		u.regions[region] = append(u.regions[region], entry)
	}
}

// apply turns the bytes of the page at off into those of the last commit.
func (u *undoIndex) apply(p *Pager, off int64, page []byte) error {
	for _, entry := range slices.Backward(u.regions[off/format.RegionSize]) {
		start, end := max(entry.Start, off), min(entry.End, off+int64(len(page)))
		if start >= end {
			continue
		}
		part := page[start-off : end-off]
		if entry.source == 0 {
			clear(part)
		} else if err := p.readAt(part, entry.source+start-entry.Start); err != nil {
			return err
		}
	}
	return nil
}

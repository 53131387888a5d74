package pager

import (
	"fmt"
	"iter"
	"runtime"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// A Span is the bytes of the file from Start up to End.
type Span struct{ Start, End int64 }

// Len returns the number of bytes.
func (s Span) Len() int64 { return max(s.End-s.Start, 0) }

// data yields the parts of a span that are not known to be holes.
func (p *Pager) data(s Span) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for off := s.Start; off < s.End; {
			start := p.file.NextData(off)
			if start >= s.End {
				return
			}
			off = min(p.file.NextHole(start), s.End)
			if !yield(Span{start, off}) {
				return
			}
		}
	}
}

// Holes returns how many bytes of a span take no disk space yet.
func (r *Reader) Holes(s Span) int64 {
	holes := s.Len()
	for data := range r.p.data(s) {
		holes -= data.Len()
	}
	return holes
}

// isHole reports whether the page at off is known to be a hole in the file.
func (r *Reader) isHole(off int64) bool {
	// Other systems may report data that is only in the cache as a hole.
	if off == 0 || runtime.GOOS != "linux" {
		return false
	}
	if r.hole.Start <= off && off+pageSize <= r.hole.End {
		return true
	}
	hole := Span{off, r.p.file.NextData(off)}
	if hole.Len() > r.hole.Len() && !r.p.options.InPlace { // where any store may fill it
		r.hole = hole
	}
	return hole.Len() >= pageSize
}

// IsBlank reports whether the byte at off is known to be on a page of zeros,
// without touching the mapping. It may make a system call.
func (r *Reader) IsBlank(off int64) bool {
	return (r.overlay == nil || !r.overlay.Replaces(uint64(off/pageSize))) && r.isHole(off&^(pageSize-1))
}

// Usage returns the length of the file and the disk space that it takes.
func (r *Reader) Usage() (length, allocated int64, err error) {
	if length, err = r.p.file.Size(); err != nil {
		return 0, 0, err
	}
	allocated, err = r.p.file.Allocated()
	return length, allocated, err
}

// ReadAhead starts to read up to budget bytes of the data in a span, for a
// caller that is about to visit most of it. It gives up on scattered data,
// where asking costs as much as reading.
func (r *Reader) ReadAhead(s Span, budget int64) {
	const step, maxSmallExtents = 1 << 20, 16
	small := 0
	for data := range r.p.data(s) {
		for off := data.Start; off < data.End && budget > 0; off += step {
			length := min(step, data.End-off)
			r.p.file.ReadAhead(off, length)
			budget -= length
		}
		if data.Len() < step/8 {
			small++
		}
		if budget <= 0 || small > maxSmallExtents {
			return
		}
	}
}

// Reserve fails, as a full disk would, if fewer than need bytes are free.
func (w *Writer) Reserve(need int64) error {
	if free := w.p.file.Free(); need > free {
		return fmt.Errorf("the change needs %d more bytes of disk, and %d are free: %w", need, free, osfile.ErrNoSpace)
	}
	return nil
}

package pager

import (
	"fmt"
	"iter"
	"sync/atomic"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// data yields the parts of a span that the system does not report as holes. Some
// systems report data that is only in the cache as a hole. So unless the file
// ReportsHolesExactly, the result may serve only as a hint.
func (p *Pager) data(s memory.Span) iter.Seq[memory.Span] {
	return func(yield func(memory.Span) bool) {
		for off := s.Start; off < s.End; {
			start := p.file.NextData(off)
			if start >= s.End {
				return
			}
			off = min(p.file.NextHole(start), s.End)
			if !yield(memory.Span{Start: start, End: off}) {
				return
			}
		}
	}
}

// Holes estimates how many bytes of a span take no disk space yet.
func (r *Reader) Holes(s memory.Span) int64 {
	holes := s.Len()
	for data := range r.p.data(s) {
		holes -= data.Len()
	}
	return holes
}

// isHole reports whether the page at off is known to be a hole in the file.
func (r *Reader) isHole(off int64) bool {
	if r.hole.Start <= off && off+pageSize <= r.hole.End {
		return true
	}
	if off == 0 || !r.p.file.ReportsHolesExactly() {
		return false
	}
	hole := memory.Span{Start: off, End: r.p.file.NextData(off)}
	// Remember the hole, unless goroutines share r, or a store in place could fill it unseen.
	if hole.Len() > r.hole.Len() && !r.lockFree && !r.p.options.InPlace {
		r.hole = hole
	}
	return hole.Len() >= pageSize
}

// IsBlank reports whether the byte at off is known to be on a page of zeros,
// without touching the mapping. It makes a system call, unless it has found data
// nearby before.
func (r *Reader) IsBlank(off int64) bool {
	p := r.p
	if p.hints.has(off) || r.overlay != nil && r.overlay.Replaces(uint64(off/pageSize)) {
		return false
	}
	if r.lockFree {
		p.fileOpen.RLock()
		defer p.fileOpen.RUnlock()
		if p.doubtful.Load() {
			return false
		}
	}
	blank := r.isHole(off &^ (pageSize - 1))
	if !blank && !p.file.ReportsHolesExactly() {
		start, contents := p.locate(uint64(off/pageSize), new(memory.Page))
		blank = p.readAt(contents, start) == nil && isZero(contents)
	}
	if !blank {
		p.hints.add(off)
	}
	return blank
}

const (
	// pageTableShift turns an offset into the number of the page table that maps it.
	// With pages of 4 KiB, one table maps 2 MiB.
	pageTableShift = 21
	// hintWords takes 512 KiB, and has a bit for each page table of a file of 8 TiB, which
	// is the size of a universe of 2^46. In a larger file, distant parts share a bit.
	hintWords = 1 << 16
)

// dataHints remembers which parts of the file are known to have data, so that IsBlank
// need not ask the system again. A part is what one page table maps. A bit that is set
// wrongly changes no answer: the lookup then reads the mapping, which costs a page table,
// and on tmpfs a page for each hole that it reads.
type dataHints struct {
	words atomic.Pointer[[hintWords]atomic.Uint64] // nil until the first is set
}

// hintFor returns which bit of which word stands for an offset.
func hintFor(off int64) (word, bit uint64) {
	part := uint64(off) >> pageTableShift
	return part / 64 % hintWords, 1 << (part % 64)
}

func (h *dataHints) has(off int64) bool {
	words := h.words.Load()
	word, bit := hintFor(off)
	return words != nil && words[word].Load()&bit != 0
}

func (h *dataHints) add(off int64) {
	if h.words.Load() == nil {
		h.words.CompareAndSwap(nil, new([hintWords]atomic.Uint64))
	}
	word, bit := hintFor(off)
	h.words.Load()[word].Or(bit)
}

func (h *dataHints) forget() { h.words.Store(nil) }

// Usage returns the length of the file and the disk space that it takes.
func (r *Reader) Usage() (length, allocated int64, err error) {
	length, err = r.p.file.VerifiedLength()
	if err != nil {
		return 0, 0, err
	}
	allocated, err = r.p.file.Allocated()
	return length, allocated, err
}

// Reserve fails, as a full disk would, if fewer than need bytes are free.
func (r *Reader) Reserve(need int64) error {
	if free := r.p.file.Free(); need > free {
		return fmt.Errorf("the change needs %d more bytes of disk, and %d are free: %w", need, free, osfile.ErrNoSpace)
	}
	return nil
}

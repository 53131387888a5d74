package pager

import (
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// This file advises the system's cache. No answer depends on it.

// ReadAhead reads up to budget bytes of the data in a span, or starts to, for a
// caller that is about to visit most of it. It gives up on scattered data,
// where asking costs as much as reading.
func (r *Reader) ReadAhead(s memory.Span, budget int64) {
	const step, maxSmallExtents = 1 << 20, 16
	if s.Len() <= budget && s.Len() > osfile.HugePage {
		// A huge page takes in the holes too, so those must be the lesser part.
		if allocated, err := r.p.file.Allocated(); err == nil && allocated >= r.stored/2 {
			for off := s.Start &^ (osfile.HugePage - 1); off < s.End; off += osfile.HugePage {
				if r.mayBeHuge(off) {
					r.p.file.CacheHuge(off)
				}
			}
		}
	}
	small := 0
	for data := range r.p.data(s) {
		data.End = min(data.End, data.Start+budget)
		for off := data.Start; off < data.End; off += step {
			r.p.file.ReadAhead(off, min(step, data.End-off))
		}
		if budget -= data.Len(); data.Len() < step/8 {
			small++
		}
		if budget <= 0 || small > maxSmallExtents {
			break
		}
	}
}

// mayBeHuge leaves out the header and the journal. Every commit writes to those,
// and ext4 walks all the blocks of a huge page for each write. A store in place
// would dirty the whole page and fill its holes, so such a handle asks for none.
func (r *Reader) mayBeHuge(start int64) bool {
	return !r.p.options.InPlace && start > 0 && start+osfile.HugePage <= min(r.size, r.stored)
}

// hugeHoles are the huge pages in which a transaction is filling holes.
type hugeHoles struct {
	seen    map[int64]bool
	filled  int64   // bytes
	waiting []int64 // those that have not been asked for
	asking  sync.WaitGroup
}

// noteFilled has the system make those huge pages, for as long as they will be half
// full on average. Another core does it, since clearing them takes time.
func (w *Writer) noteFilled(off int64) {
	h, start := &w.huge, off&^(osfile.HugePage-1)
	if !w.mayBeHuge(start) {
		return
	}
	if h.seen == nil {
		h.seen = map[int64]bool{}
	}
	if h.filled += pageSize; !h.seen[start] {
		h.seen[start], h.waiting = true, append(h.waiting, start)
	}
	if starts := h.waiting; len(starts) > 0 && h.filled >= int64(len(h.seen))*osfile.HugePage/2 {
		h.waiting = nil
		h.asking.Go(func() {
			for _, start := range starts {
				w.p.file.CacheHuge(start)
			}
		})
	}
}

// forget keeps the memory bounded. Pages that still wait have been written by now.
func (h *hugeHoles) forget() {
	h.filled = max(h.filled-int64(len(h.seen))*osfile.HugePage/2, 0) // what is left counts towards the next ones
	h.seen, h.waiting = nil, nil
}

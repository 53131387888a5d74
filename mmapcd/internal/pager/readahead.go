package pager

import (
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
				r.cacheHuge(off)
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

// cacheHuge leaves out the header and the journal. Every commit writes to those,
// and ext4 walks all the blocks of a huge page for each write. A store in place
// would dirty the whole page and fill its holes, so such a handle asks for none.
func (r *Reader) cacheHuge(off int64) {
	if !r.p.options.InPlace && off > 0 && off+osfile.HugePage <= r.size {
		r.p.file.CacheHuge(off)
	}
}

// cacheFreshPages has the system make huge pages for the holes that some sorted
// buffers are about to fill, if they fill half of that room.
func (w *Writer) cacheFreshPages(changed []buffer) {
	const pagesInHuge = osfile.HugePage / pageSize
	var starts []int64
	fresh := 0
	for _, b := range changed {
		if !b.wasHole {
			continue
		}
		if start := int64(b.number/pagesInHuge) * osfile.HugePage; fresh == 0 || start != starts[len(starts)-1] {
			starts = append(starts, start)
		}
		fresh++
	}
	if fresh >= len(starts)*pagesInHuge/2 {
		for _, start := range starts {
			w.cacheHuge(start)
		}
	}
}

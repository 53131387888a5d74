package pager

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

// This file passes on what a transaction is about to do to package advice, which
// decides what the system's cache is told.

// ReadAhead starts to read up to budget bytes of the data in a span, for a caller that
// is about to visit most of it.
func (r *Reader) ReadAhead(s memory.Span, budget int64) {
	advice.ReadHuge(r.p.file, s, budget, r.hugePageLimit())
	advice.ReadAhead(r.p.file, s, r.p.data(s), budget)
}

// hugePageLimit returns the offset up to which the file may be cached in huge pages.
// In place there are none, since one store would dirty a whole huge page and fill its holes.
func (r *Reader) hugePageLimit() int64 {
	if r.p.options.InPlace {
		return 0
	}
	return min(r.size, r.stored)
}

// ShouldPrefetch counts a batch of lookups, and reports whether to call Prefetch for
// their pages.
func (r *Reader) ShouldPrefetch(lookups int) bool { return r.p.prefetcher.IsDue(lookups) }

// Prefetch starts to read the pages with these numbers, unless they seem to be cached.
// It may reorder and overwrite the list.
func (r *Reader) Prefetch(pages []uint64) {
	if r.overlay != nil {
		pages = slices.DeleteFunc(pages, r.overlay.Replaces)
	}
	r.p.prefetcher.Prefetch(r.p.file, pages)
}

// SpillEarly says that the pages changed so far are not likely to change again. If they
// are many, the next Prepare spills them, which frees their buffers for the pages to come.
func (w *Writer) SpillEarly() {
	w.NeedsPrepare = w.NeedsPrepare || advice.ShouldSpillEarly(len(w.buffers))
}

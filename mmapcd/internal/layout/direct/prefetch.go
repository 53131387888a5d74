package direct

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
)

// prefetch asks the disk for the cells of a batch of elements together, and then
// for the cells that those point at.
func (s *Set) prefetch(xs []uint64, first uint64) {
	if len(xs) <= layout.TinyBatch || !s.file.ShouldPrefetch(len(xs)) {
		return
	}
	pageOf := func(i uint64) uint64 { return uint64(span(i, i).Start / format.PageSize) }
	var allIndices [layout.BatchSize]uint64
	work := takeScratch()
	defer scratches.Put(work)

	indices, pages := allIndices[:0], work.indices[:0]
	for _, x := range xs {
		if i := dict.Index(x - first); i <= s.Cells() {
			indices = append(indices, i)
			pages = append(pages, pageOf(i))
		}
	}
	s.file.Prefetch(pages)

	pages = pages[:0]
	for _, i := range indices {
		if j, across := s.Pointer(i); across {
			pages = append(pages, pageOf(j))
		}
	}
	s.file.Prefetch(pages)
}

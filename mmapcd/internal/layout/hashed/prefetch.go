package hashed

import (
	"sync"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// pageLists spares a lookup from allocating.
var pageLists = sync.Pool{New: func() any { return new([layout.BatchSize]uint64) }}

// prefetchIndex asks the disk for the index pages of a batch of words together.
func (t *Table) prefetchIndex(words []layout.Word) {
	pages := pageLists.Get().(*[layout.BatchSize]uint64)
	defer pageLists.Put(pages)
	for n, word := range words {
		pages[n] = format.IndexPageNumber(t.pageOf(t.tag(word.At)))
	}
	t.file.Prefetch(pages[:len(words)])
}

// prefetchEntries does so for the entries at some offsets.
func (t *Table) prefetchEntries(offsets []uint64) {
	pages := pageLists.Get().(*[layout.BatchSize]uint64)
	defer pageLists.Put(pages)
	for n, off := range offsets {
		pages[n] = off / format.PageSize
	}
	t.file.Prefetch(pages[:len(offsets)])
}

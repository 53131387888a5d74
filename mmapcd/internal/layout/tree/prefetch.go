package tree

import (
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Neighbouring leaves need not be neighbours in the file, so the system cannot guess which
// pages come next. The branches know.

// ReadAhead asks for all pages in use, for lookups all over the set.
func (t *Tree) ReadAhead() {
	if !t.hasReadAhead {
		t.hasReadAhead = true
		inUse := memory.Span{End: int64(t.head.Pages) * format.PageSize}
		t.file.ReadAhead(inUse, inUse.Len())
	}
}

// prefetch asks the disk for some pages together. It may reorder and overwrite the list.
func (t *Tree) prefetch(pages []uint64) {
	t.file.Prefetch(slices.DeleteFunc(pages, func(number uint64) bool { return number >= t.head.Pages }))
}

// prefetchSiblings asks for the leaves that have the same parent as a path's, and lie within
// the bounds of a long read. It does so once for each parent.
func (t *Tree) prefetchSiblings(p *path, read bounds) {
	if parent := &p.nodes[1]; t.head.Height > 1 && t.prefetched != parent.number {
		t.prefetched = parent.number
		b, _ := branchOn(parent.page, 1)
		t.prefetchChildren(b, read)
	}
}

func (t *Tree) prefetchChildren(b branch, within bounds) {
	scratch := layout.TakeScratch()
	defer scratch.Release()
	pages := scratch.Numbers[:0]
	for i, last := b.find(within.lo), b.find(within.hi); i <= last; i++ {
		pages = append(pages, b.childPage(i))
	}
	t.prefetch(pages)
}

// prefetchLeavesOf asks for the leaves in which some ascending words and fills start.
func (t *Tree) prefetchLeavesOf(words []layout.Word) {
	if t.head.Height < 2 || len(words) <= layout.TinyBatch || !t.file.ShouldPrefetch(len(words)) {
		return
	}
	var pages []uint64
	for len(words) > 0 {
		number, within := t.head.Root, t.rootBounds()
		for level := t.head.Height - 1; level > 0; level-- {
			b, ok := t.readBranch(number, level)
			if !ok {
				return
			}
			i := b.find(words[0].First())
			number = b.childPage(i)
			within, _ = b.boundsOf(i, within) // the change itself will report bad keys
		}
		pages = append(pages, number)
		words = words[max(startingUpTo(words, within.hi), 1):]
	}
	t.prefetch(pages)
}

package tree

import (
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

func (t *Tree) Lookup() layout.Lookup { return t }

func (t *Tree) Contains(pos uint64) bool {
	var l leaf
	return t.findLeaf(&l, pos/64) && l.contains(pos)
}

// findLeaf is descend for a caller that needs no path. It accepts any word.
func (t *Tree) findLeaf(l *leaf, at uint64) bool {
	if t.head.Height == 0 {
		return false
	}
	number := t.head.Root
	for level := t.head.Height - 1; level > 0; level-- {
		b, ok := t.readBranch(number, level)
		if !ok {
			return false
		}
		number = b.childPage(b.find(at))
	}
	return t.readLeaf(l, number)
}

// A batch is the leaves in which some positions belong.
type batch struct {
	positions [layout.BatchSize]uint64
	pages     [layout.BatchSize]uint64
	toFetch   [layout.BatchSize]uint64
	leaves    [layout.BatchSize]leaf
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// findLeaves finds the leaves for the first n positions of a batch, and brings the part of each
// that a search will read into the cache. It takes all the positions down one level at a time.
// So each loop's loads are independent of each other, and the processor overlaps their waits
// for memory, and the disk its reads. It reports false as descend does.
func (t *Tree) findLeaves(b *batch, n int) bool {
	if t.head.Height == 0 {
		return false
	}
	mayBeCold := n > layout.TinyBatch && t.file.ShouldPrefetch(n)
	positions, pages := b.positions[:n], b.pages[:n]
	for i := range pages {
		pages[i] = t.head.Root
	}
	for level := t.head.Height - 1; level > 0; level-- {
		for i, pos := range positions {
			parent, ok := t.readBranch(pages[i], level)
			if !ok {
				return false
			}
			pages[i] = parent.childPage(parent.find(pos / 64))
		}
		if mayBeCold {
			t.prefetch(append(b.toFetch[:0], pages...))
		}
	}
	// Without loops that only load, lookups in a large set take nearly twice as long.
	var sum uint64
	for _, number := range pages {
		if page := t.pageInUse(number); page != nil {
			sum += page.Word(0)
		}
	}
	for i, number := range pages {
		if !t.readLeaf(&b.leaves[i], number) {
			return false
		}
	}
	for i, pos := range positions {
		sum += b.leaves[i].touch(pos)
	}
	t.fetched = sum
	return true
}

func (t *Tree) ContainsEach(xs []uint64, first uint64, found []bool) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for n, x := range xs {
		b.positions[n] = x - first
	}
	if !t.findLeaves(b, len(xs)) {
		clear(found[:len(xs)])
		return
	}
	for n, pos := range b.positions[:len(xs)] {
		found[n] = b.leaves[n].contains(pos)
	}
}

func (t *Tree) Read(words []layout.Word) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for some := range slices.Chunk(words, layout.BatchSize) {
		for n, word := range some {
			b.positions[n], some[n].Bits = 64*word.At, 0
		}
		if !t.findLeaves(b, len(some)) {
			continue
		}
		for n, word := range some {
			if word.At <= t.last/64 {
				some[n].Bits = b.leaves[n].word(word.At)
			}
		}
	}
}

// Choice returns the highest member, which is the cheapest for Pop to remove. It verifies the
// path, since a damaged leaf would give an element that was never a member.
func (t *Tree) Choice() (pos uint64, ok bool) {
	var p path
	if !t.descendBy(&p, func(b branch) uint64 { return b.n - 1 }) {
		return 0, false
	}
	if number := p.nodes[0].number; t.chosenLeaf.Load() != number {
		for _, n := range p.nodes[:t.head.Height] {
			if !t.isIntact(n.page, n.number) {
				t.fail(n.number, badChecksum)
				return 0, false
			}
		}
		t.chosenLeaf.Store(number)
	}
	pos = p.leaf.highest()
	return pos, pos <= t.last
}

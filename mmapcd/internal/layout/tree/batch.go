package tree

import (
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A lookup in a large set waits for memory three times in a row: for the header of its leaf, for
// the first guess, and for the second. A batch takes all its lookups through each step together,
// and begins each step with a loop that only loads. The processor overlaps those waits. The disk
// does the same for the pages of each level.

// groupSize is how many lookups go through the steps in their leaves together. The headers of
// all pages compete for the same few places in the processor's cache, so a whole batch of them
// would not stay there from one step to the next.
const groupSize = 32

// A batch is some positions, and the leaves in which they belong.
type batch struct {
	positions [layout.BatchSize]uint64
	pages     [layout.BatchSize]uint64
	toFetch   [layout.BatchSize]uint64
	group     [groupSize]probe
}

// A probe is one lookup in its leaf.
type probe struct {
	leaf   leaf
	search search
	starts column
	runs   uint64 // the result of the search in a list; see runsUpTo
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// A step leads from a branch to a child, for the words from lo up to but not including end.
// Lookups in ascending order often take the same step as the one before, and then need no search.
type step struct{ parent, child, lo, end uint64 }

func (s step) alsoLeads(parent, at uint64) bool {
	return parent == s.parent && at-s.lo < s.end-s.lo
}

// stepFrom returns the step for a word from b, which is on the page with that number.
func (b branch) stepFrom(number, at uint64) step {
	i := b.find(at)
	s := step{parent: number, child: b.childPage(i), lo: at, end: math.MaxUint64}
	if i+1 < b.n {
		s.end = max(at, b.key(i+1))
	}
	return s
}

// findLeaves sets the pages for the first n positions of a batch. It reports false as descend does.
func (t *Tree) findLeaves(b *batch, n int) bool {
	if t.head.Height == 0 {
		return false
	}
	mayBeCold := n > layout.TinyBatch && t.file.ShouldPrefetch(n)
	pages := b.pages[:n]
	for i := range pages {
		pages[i] = t.head.Root
	}
	for level := t.head.Height - 1; level > 0; level-- {
		var last step
		for i, pos := range b.positions[:n] {
			if !last.alsoLeads(pages[i], pos/64) {
				parent, ok := t.readBranch(pages[i], level)
				if !ok {
					return false
				}
				last = parent.stepFrom(pages[i], pos/64)
			}
			pages[i] = last.child
		}
		if mayBeCold {
			t.prefetch(append(b.toFetch[:0], pages...))
		}
	}
	return true
}

// probeGroup searches the leaves for the positions of a batch from the first on, up to a group
// of them and not beyond n. It returns nil if it has failed the transaction.
func (t *Tree) probeGroup(b *batch, first, n int) []probe {
	probes := b.group[:min(groupSize, n-first)]
	positions, pages := b.positions[first:][:len(probes)], b.pages[first:][:len(probes)]
	for i, number := range pages {
		if probes[i].leaf.page = t.pageInUse(number); probes[i].leaf.page == nil {
			t.fail(number, malformed)
			return nil
		}
	}
	var sum uint64
	for i := range probes {
		sum += probes[i].leaf.page.Word(0)
	}
	for i, pos := range positions {
		p := &probes[i]
		if !p.leaf.read(p.leaf.page) {
			t.fail(pages[i], malformed)
			return nil
		}
		if p.leaf.form == bitsLeaf { // which needs no search, but its word should be loaded too
			p.starts = newColumn(p.leaf.page, payloadAt, 8, 8)
			p.search = search{index: min((pos-p.leaf.base)/64, p.leaf.n-1)}
		} else {
			p.starts = p.leaf.starts()
			p.leaf.beginSearch(&p.search, pos)
		}
	}
	for i := range probes {
		sum += probes[i].starts.at(probes[i].search.index)
	}
	for i := range probes {
		probes[i].search.correct(probes[i].starts)
	}
	for i := range probes {
		if p := &probes[i]; p.search.n >= narrowWindow {
			start := p.search.around(narrowWindow)
			sum += p.starts.at(start+narrowWindow/4) + p.starts.at(start+3*narrowWindow/4)
		}
	}
	for i, pos := range positions {
		if p := &probes[i]; p.leaf.form != bitsLeaf {
			p.runs = p.leaf.finishSearch(&p.search, pos)
		}
	}
	runtime.KeepAlive(sum) // or the compiler would drop the loads
	return probes
}

func (t *Tree) ContainsEach(xs []uint64, first uint64, found []bool) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for n, x := range xs {
		b.positions[n], found[n] = x-first, false
	}
	if !t.findLeaves(b, len(xs)) {
		return
	}
	for start := 0; start < len(xs); start += groupSize {
		probes := t.probeGroup(b, start, len(xs))
		for n := range probes {
			if p, pos := &probes[n], b.positions[start+n]; p.leaf.form == bitsLeaf {
				found[start+n] = p.leaf.contains(pos)
			} else {
				found[start+n] = p.leaf.lastRunHas(p.runs, pos)
			}
		}
	}
}

func (t *Tree) Read(words []layout.Word) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for some := range slices.Chunk(words, layout.BatchSize) {
		for n, word := range some {
			b.positions[n], some[n].Bits = 64*word.At+63, 0
		}
		if t.findLeaves(b, len(some)) {
			t.readFromLeaves(b, some)
		}
	}
}

func (t *Tree) readFromLeaves(b *batch, words []layout.Word) {
	for start := 0; start < len(words); start += groupSize {
		probes := t.probeGroup(b, start, len(words))
		for n := range probes {
			switch p, word := &probes[n], &words[start+n]; {
			case word.At > t.last/64:
			case p.leaf.form == bitsLeaf:
				word.Bits = p.leaf.bitmapWord(word.At)
			default:
				word.Bits = p.leaf.listWord(p.runs, word.At)
			}
		}
	}
}

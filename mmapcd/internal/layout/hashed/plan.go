package hashed

import (
	"math/bits"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/distinct"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// Pages counts the index pages that are hit at random, and the new entries.
func (t *Table) Pages(from, to, n uint64) uint64 {
	n = min(n, to/64-from/64+1)
	return min(n, t.head.IndexPages+n/entriesPerPage) + n/pageEntries
}

// A plan goes by index page, a part of the index at a time.
type plan struct {
	table    *Table
	keys     *distinct.Sample
	run      int // a part is made of runs of 2^run neighbouring pages
	partBits int // there are 2^partBits parts
}

// Plan has runs of up to 64 pages, so that those can be written as one. It has at
// least 256 parts, which cost no more to deal into than fewer would.
func (t *Table) Plan(_, _, n, partPages uint64) layout.Plan {
	indexPages := t.head.IndexPages + min(n, format.MaxEntries)/entriesPerPage
	return plan{
		table:    t,
		keys:     distinct.NewSample(),
		run:      min(bits.Len64(partPages)-1, 6),
		partBits: min(max(bits.Len64(indexPages/partPages), 8), 16),
	}
}

// Order reverses the tags, since it is their low bits that name the page in an
// index of any size. It leaves out those that tell apart the pages of a run. It
// keeps to this seed, even if the change should bring a new one.
func (p plan) Order() layout.Order {
	seed := p.table.head.Seed
	keys := func(words []layout.Word, keys []uint64) {
		run, unused := p.run&31, (16-p.partBits)&31
		for n, word := range words {
			keys[n] = uint64(bits.Reverse16(uint16(tagOf(word.At, seed)>>run))) >> unused
		}
	}
	return layout.Order{Keys: keys, Highest: 1<<p.partBits - 1}
}

func (p plan) Expect(words []layout.Word) { p.keys.AddWords(words, 0) }

// Grow grows the index first, since keys that come page by page would
// overfill the first pages of a small one. It stays a little below the
// estimate, so that the file ends up no longer than it would have been.
func (p plan) Grow() {
	t := p.table
	added := p.keys.CountIf(func(key uint64) bool { return !t.find(key).found() })
	pages := min(t.head.Entries+added-added/16, format.MaxEntries) / entriesPerPage
	for t.head.IndexPages < pages {
		if !t.editor.Step() || !t.split() {
			return
		}
	}
}

func (p plan) TopIsDue(uint64) bool { return false }

package tree

import (
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A read has no cursor that a change could leave stale. Each call descends from the root, and
// decodes a part of one leaf. That costs little beside decoding a full batch. Each call gets past
// the end of an entry or of a leaf's bounds, so a series of them ends even in a damaged tree.

func (t *Tree) ReadUp(from, to, limit uint64, dst *layout.Words) layout.Reading {
	var p path
	if !t.beginRead(&p, from, run{from, to}, limit) {
		return layout.Reading{Reached: to}
	}
	l, within := &p.leaf, run{from, min(to, t.positionsIn(p.nodes[0].bounds).last)}
	i, j := l.entriesIn(within)
	if most := l.entriesFor(limit); j > i+most { // stop at the end of a word, so that none is given in two parts
		end := l.extent(i + most - 1).last
		if end < from {
			return t.failRead(&p, to)
		}
		within.last = min(within.last, end|63)
		_, j = l.entriesIn(within)
	}
	return t.decode(&p, i, j, within, within.last, dst)
}

func (t *Tree) ReadDown(from, to, limit uint64, dst *layout.Words) layout.Reading {
	var p path
	if !t.beginRead(&p, to, run{from, to}, limit) {
		return layout.Reading{Reached: from}
	}
	l, within := &p.leaf, run{max(from, t.positionsIn(p.nodes[0].bounds).first), to}
	i, j := l.entriesIn(within)
	if most := l.entriesFor(limit); j > i+most {
		start := l.extent(j - most).first
		if start > to {
			return t.failRead(&p, from)
		}
		within.first = max(within.first, start&^63)
		i, _ = l.entriesIn(within)
	}
	return t.decode(&p, i, j, within, within.first, dst)
}

// beginRead finds and verifies the path to the position start, for a read of a range. A caller
// that has come to ask for full batches is likely to go on, so it gets the next leaves prefetched.
func (t *Tree) beginRead(p *path, start uint64, r run, limit uint64) bool {
	if !t.descend(p, start/64) || !t.verifyPath(p) {
		return false
	}
	if limit == layout.BatchWords {
		t.prefetchSiblings(p, bounds{r.first / 64, r.last / 64})
	}
	return true
}

// entriesFor returns how many entries to decode for about limit words. Those fit a batch even
// when the entries for the rest of the last word are added.
func (l *leaf) entriesFor(limit uint64) uint64 {
	if l.form == runsLeaf {
		return (limit + layout.WordsPerRun) / (layout.WordsPerRun + 1)
	}
	return min(limit, layout.BatchWords-64)
}

// decode reads the entries i … j-1 of a path's leaf, within a range.
func (t *Tree) decode(p *path, i, j uint64, within run, reached uint64, dst *layout.Words) layout.Reading {
	words, ok := p.leaf.appendWords(dst[:0], i, j, within)
	if !ok || len(words) > len(dst) {
		return t.failRead(p, reached)
	}
	if p.leaf.form == offsetsLeaf && i < j {
		return layout.Reading{Words: words, Members: j - i, Reached: reached}
	}
	return layout.Reading{Words: words, Members: layout.CountMembers(words), Reached: reached}
}

func (t *Tree) failRead(p *path, reached uint64) layout.Reading {
	t.fail(p.nodes[0].number, disordered)
	return layout.Reading{Reached: reached}
}

func (t *Tree) Rank(pos uint64) (rank uint64) {
	var p path
	found := t.descendBy(&p, func(b branch) uint64 {
		i := b.find(pos / 64)
		rank += b.membersBefore(i)
		return i
	})
	if !found || !t.verifyPath(&p) {
		return 0
	}
	return rank + p.leaf.rank(pos)
}

func (t *Tree) Select(rank uint64) (pos uint64, ok bool) {
	var p path
	found := t.descendBy(&p, func(b branch) (i uint64) {
		for ; i < b.n-1 && rank >= b.members(i); i++ {
			rank -= b.members(i)
		}
		return i
	})
	if !found || !t.verifyPath(&p) {
		return 0, false
	}
	pos, ok = p.leaf.member(rank)
	if !ok || pos > t.last {
		t.fail(p.nodes[0].number, miscounted)
		return 0, false
	}
	return pos, true
}

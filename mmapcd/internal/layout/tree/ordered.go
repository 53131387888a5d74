package tree

import (
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A read has no cursor that a change could leave stale. Each call descends from the root, and
// decodes a part of one leaf. That costs little beside decoding a full batch.

func (t *Tree) ReadUp(from, to, limit uint64, dst *layout.Words) (words []layout.Word, upTo uint64) {
	var p path
	if !t.descend(&p, from/64) || !t.verifyPath(&p) {
		return nil, to
	}
	if limit == layout.BatchSize {
		t.prefetchSiblings(&p, bounds{from / 64, to / 64})
	}
	l, within := &p.leaf, run{from, min(to, t.positionsIn(p.nodes[0].bounds).last)}
	i, j := l.entriesIn(within)
	if j > i+limit { // stop at the end of a word, so that no word is given in two parts
		within.last = min(within.last, max(from, l.extent(i+limit-1).last)|63)
		_, j = l.entriesIn(within)
	}
	return t.decode(&p, i, j, within, dst), within.last
}

func (t *Tree) ReadDown(from, to, limit uint64, dst *layout.Words) (words []layout.Word, downTo uint64) {
	var p path
	if !t.descend(&p, to/64) || !t.verifyPath(&p) {
		return nil, from
	}
	if limit == layout.BatchSize {
		t.prefetchSiblings(&p, bounds{from / 64, to / 64})
	}
	l, within := &p.leaf, run{max(from, t.positionsIn(p.nodes[0].bounds).first), to}
	i, j := l.entriesIn(within)
	if j > i+limit {
		within.first = max(within.first, min(to, l.extent(j-limit).first)&^63)
		i, _ = l.entriesIn(within)
	}
	return t.decode(&p, i, j, within, dst), within.first
}

// decode returns the words of the entries i … j-1 of a path's leaf, within a range. Of a sound
// leaf those are at most BatchSize entries and the rest of one word, which fit dst.
func (t *Tree) decode(p *path, i, j uint64, within run, dst *layout.Words) []layout.Word {
	words, ok := p.leaf.appendWords(dst[:0], i, j, within)
	if !ok || len(words) > len(dst) {
		t.fail(p.nodes[0].number, disordered)
		return nil
	}
	return words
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

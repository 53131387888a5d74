package engine

import (
	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A loadChange is the insertion or deletion of one load.
type loadChange struct {
	*Load
	t    *Tx
	op   layout.Op
	done uint64 // the words reported to Progress so far
}

// ChangeLoad inserts or deletes all that a load has.
func (t *Tx) ChangeLoad(op layout.Op, load *Load) error {
	l := &loadChange{Load: load, t: t, op: op}
	if op == layout.Set && t.unsorted != nil {
		l.reserveRanges()
	}
	if t.Err() != nil {
		return t.Err()
	}
	scratch, rangeScratch := layout.TakeScratch(), layout.TakeScratch()
	defer scratch.Release()
	defer rangeScratch.Release()
	elements := grid.ToPositions(t.first).Shift(l.wordReader(scratch))
	switch {
	case t.sorted != nil:
		_ = l.bulk(l.total()).apply(concat(elements, l.fillsOfRanges(rangeScratch)))
	case policy.RangesAreShort(l.rangeCount, l.rangeWords):
		_ = l.bulk(l.total()).apply(concat(elements, l.wordsOfRanges(rangeScratch)))
	default:
		l.changeLongRanges(rangeScratch)
		_ = l.bulk(l.wordCount()).apply(elements)
	}
	t.Fail(l.Err())
	if t.Err() == nil {
		l.advance(l.total())
	}
	return t.Err()
}

func (l *loadChange) changeLongRanges(scratch *layout.Scratch) {
	b := l.bulk(l.rangeWords)
	if l.op == layout.Unset {
		_ = b.deleteRanges(l.rangeReader())
		return
	}
	b.ascending = true
	_ = b.apply(l.wordsOfRanges(scratch))
}

func (l *loadChange) bulk(words uint64) bulk {
	return bulk{t: l.t, op: l.op, from: l.lo - l.t.first, to: l.hi - l.t.first, wordCount: words, progress: l.advance}
}

// total estimates the number of words and fills in the change.
func (l *loadChange) total() uint64 {
	if l.t.sorted != nil {
		return l.wordCount() + min(l.rangeWords, layout.WordsPerRun*l.rangeCount)
	}
	return l.wordCount() + l.rangeWords
}

// advance reports that some more words are done. The report never exceeds the total, even
// though a rewrite goes through the old members too.
func (l *loadChange) advance(words uint64) {
	l.done += min(words, l.total()-l.done)
	if l.Progress != nil {
		l.Progress(l.done, l.total())
	}
}

// reserveRanges fails the transaction, before anything is written, if the disk cannot hold
// one of the ranges.
func (l *loadChange) reserveRanges() {
	t, next := l.t, l.rangeReader()
	for lo, hi, ok := next(); ok && t.Err() == nil; lo, hi, ok = next() {
		t.Fail(t.unsorted.Reserve(lo-t.first, hi-t.first))
	}
}

// wordsOfRanges gives the ranges as words of the set.
func (l *loadChange) wordsOfRanges(scratch *layout.Scratch) layout.Source {
	current, next := rangeWords{at: 1}, l.rangeReader() // current starts with no words left
	return func() []layout.Word {
		words := current.appendTo(scratch.Words[:0])
		for len(words) < cap(words) {
			lo, hi, ok := next()
			if !ok {
				break
			}
			from, to := lo-l.t.first, hi-l.t.first
			current = rangeWords{from, to, from / 64}
			words = current.appendTo(words)
		}
		return nilIfEmpty(words)
	}
}

// fillsOfRanges gives the ranges as words and fills of the set.
func (l *loadChange) fillsOfRanges(scratch *layout.Scratch) layout.Source {
	next := l.rangeReader()
	return func() []layout.Word {
		words := scratch.Words[:0]
		for len(words)+layout.WordsPerRun <= cap(words) {
			lo, hi, ok := next()
			if !ok {
				break
			}
			words = layout.AppendRun(words, lo-l.t.first, hi-l.t.first)
		}
		return nilIfEmpty(words)
	}
}

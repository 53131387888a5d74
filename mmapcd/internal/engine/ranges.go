package engine

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// ChangeRange applies op to the elements lo … hi.
func (t *Tx) ChangeRange(op layout.Op, lo, hi uint64) error {
	from, to := lo-t.first, hi-t.first
	switch {
	case t.sorted != nil && to-from >= 64:
		words := layout.AppendRun(nil, from, to)
		return bulk{t: t, op: op, from: from, to: to, wordCount: uint64(len(words)), ascending: true}.apply(sourceOf(words))
	case t.sorted == nil && op == layout.Unset:
		return bulk{t: t, op: op, from: from, to: to, wordCount: wordsIn(lo, hi) + 1, ascending: true}.deleteRanges(oneRange(lo, hi))
	case to-from < 64:
		return t.ChangeWindow(op, lo, layout.Mask(0, 0, to-from))
	}
	t.Fail(t.unsorted.Reserve(from, to))
	if t.Err() != nil {
		return t.Err()
	}
	scratch := layout.TakeScratch()
	defer scratch.Release()
	words := rangeWords{from: from, to: to, at: from / 64}
	b := bulk{t: t, op: op, from: from, to: to, wordCount: words.left(), ascending: true}
	return b.apply(func() []layout.Word { return nilIfEmpty(words.appendTo(scratch.Words[:0])) })
}

// A rangeSource gives ranges of elements one by one. ok is false at the end.
type rangeSource func() (lo, hi uint64, ok bool)

func oneRange(lo, hi uint64) rangeSource {
	given := false
	return func() (uint64, uint64, bool) {
		ok := !given
		given = true
		return lo, hi, ok
	}
}

// deleteRanges is for an unsorted layout. It walks through each range and deletes the members
// that it finds, so that a wide range costs only by its members.
//
// A bulk that sorts takes all its words before it deletes any, so ranges that overlap would
// give it the same members again and again. The work therefore goes in rounds, each of
// which takes no new range once it has found as many words as the whole set has.
func (b bulk) deleteRanges(next rangeSource) error {
	t := b.t
	lo, hi, more := next()
	for more && t.Err() == nil {
		if hi-lo == t.last {
			t.Clear()
			break
		}
		lo, hi, more = b.deleteRound(lo, hi, next)
	}
	return t.Err()
}

// deleteRound deletes lo … hi and some of the ranges after it. It returns the first range
// that it has left for the next round, if there is one.
func (b bulk) deleteRound(lo, hi uint64, next rangeSource) (nextLo, nextHi uint64, more bool) {
	t := b.t
	w, wanted := t.newWalk(lo, hi, false), t.Shape().WordsAtMost()
	defer w.close()
	roundIsOver := false
	b.wordCount = min(b.wordCount, wanted)
	_ = b.apply(func() []layout.Word {
		for !roundIsOver {
			if words := w.next(); words != nil {
				wanted -= min(wanted, uint64(len(words)))
				return words
			}
			nextLo, nextHi, more = next()
			roundIsOver = !more || wanted == 0
			if !roundIsOver {
				w.close()
				w = t.newWalk(nextLo, nextHi, false)
			}
		}
		return nil
	})
	return nextLo, nextHi, more
}

// rangeWords cuts the positions from … to into words. at is the next word to give.
type rangeWords struct{ from, to, at uint64 }

func (r *rangeWords) left() uint64 { return r.to/64 + 1 - r.at }

// appendTo appends the next words, as many as fit the capacity of the slice.
func (r *rangeWords) appendTo(words []layout.Word) []layout.Word {
	for ; r.left() > 0 && len(words) < cap(words); r.at++ {
		words = append(words, layout.Word{At: r.at, Bits: layout.Mask(r.at, r.from, r.to)})
	}
	return words
}

func nilIfEmpty(words []layout.Word) []layout.Word {
	if len(words) == 0 {
		return nil
	}
	return words
}

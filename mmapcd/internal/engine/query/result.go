package query

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// An OutsideError says that a result has a member that the target's universe lacks.
type OutsideError struct {
	Source  Set // one that has the element
	Element uint64
}

func (e *OutsideError) Error() string { return fmt.Sprint(e.Element, " is outside the universe") }

// A Result gives the result of a query as words of a target: the set that is to be changed
// by it. The target's memory limit applies. Close must follow.
type Result struct {
	evaluation *evaluation
	target     Set
	start      uint64 // the word of the grid at which the target's positions begin
	last       uint64 // the target's last position
	clips      bool
	room       []layout.Word
	outside    error // about the first element outside the target's universe
}

// Into begins to evaluate the query for a target. An element outside the target's
// universe ends the result with an [OutsideError].
func (q Query) Into(target Set) *Result {
	e, shape := q.evaluate(target, false), target.Shape()
	return &Result{evaluation: e, target: target, start: e.grid.OffsetOf(shape.First).Words, last: shape.Last}
}

// ClippedTo is Into, except that elements outside the target's universe are left out.
func (q Query) ClippedTo(target Set) *Result {
	r := q.Into(target)
	r.clips = true
	return r
}

// Close frees the result's memory and its temporary file.
func (r *Result) Close() { r.evaluation.close() }

// IsAscending reports whether the words come in order of position.
func (r *Result) IsAscending() bool { return r.evaluation.ascending }

// WordsAtMost returns how many nonzero words the sets that are read whole can have. The
// result has no more, except that a word may be split in two when universes are not aligned.
func (r *Result) WordsAtMost() uint64 { return r.evaluation.wordCount }

// Bounds returns positions of the target between which the whole result lies.
func (r *Result) Bounds() (from, to uint64) {
	ownWord := func(inGrid uint64) uint64 { return min(max(inGrid, r.start)-r.start, r.last/64) }
	within := r.evaluation.within
	return 64 * ownWord(within.From), min(64*ownWord(within.To)+63, r.last)
}

// Next is a [layout.Source], which may give fills. If it ends early, Err says why.
func (r *Result) Next() []layout.Word {
	for r.outside == nil {
		words := r.evaluation.next()
		if words == nil {
			break
		}
		if within := r.ownWords(words); len(within) > 0 && r.outside == nil {
			return within
		}
	}
	return nil
}

// ownWords turns words of the grid into words of the target.
func (r *Result) ownWords(words []layout.Word) []layout.Word {
	if r.evaluation.ascending && r.start == 0 && words[len(words)-1].Last() < r.last/64 {
		return words
	}
	own := r.room[:0]
	for _, word := range words {
		if word.First() >= r.start && word.Last()-r.start < r.last/64 {
			own = append(own, layout.Word{At: word.At - r.start, Bits: word.Bits})
		} else {
			own = r.appendClipped(own, word)
		}
	}
	r.room = own
	return own
}

// appendClipped appends the part of a word or a fill of the grid that is in the target's universe.
// Unless the result clips, it refuses any other part.
func (r *Result) appendClipped(own []layout.Word, word layout.Word) []layout.Word {
	lastAt := r.start + r.last/64 // the word in which the universe ends
	bits, _ := word.StretchAt(word.First())
	beyond := bits &^ layout.Mask(r.last/64, 0, r.last) // what that word would lose
	switch g := r.evaluation.grid; {
	case r.clips:
	case word.First() < r.start || word.First() > lastAt:
		r.refuse(g.Element(word.First(), bits))
	case beyond != 0:
		r.refuse(g.Element(lastAt, beyond))
	case word.Last() > lastAt:
		r.refuse(g.Element(lastAt+1, bits))
	}
	if word.Last() < r.start || word.First() > lastAt {
		return own
	}
	from, to := max(word.First(), r.start)-r.start, min(word.Last(), lastAt)-r.start
	if word.IsFill() {
		return layout.AppendRun(own, 64*from, min(64*to+63, r.last))
	}
	if bits != beyond {
		own = append(own, layout.Word{At: from, Bits: bits &^ beyond})
	}
	return own
}

// refuse keeps the first element that it is given.
func (r *Result) refuse(x uint64) {
	if r.outside != nil {
		return
	}
	sources := r.evaluation.query.Sets
	has := slices.IndexFunc(sources, func(s Set) bool { return s.LayoutReader().Lookup().Contains(x - s.Shape().First) })
	r.outside = &OutsideError{sources[max(has, 0)], x}
}

// Err returns the reason why the words given so far must not be committed, if there is one.
func (r *Result) Err() error {
	if err := r.evaluation.query.err(); err != nil {
		return err
	}
	if r.outside != nil {
		return r.outside
	}
	return r.target.Err()
}

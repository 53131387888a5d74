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

// Next is a [layout.Source]. If it ends early, Err says why.
func (r *Result) Next() []layout.Word {
	for r.outside == nil {
		words := r.evaluation.next()
		if words == nil {
			break
		}
		for n, word := range words {
			words[n].At -= r.start
			if words[n].At < r.last/64 || r.clips {
				continue
			}
			if lost := word.Bits &^ layout.Mask(words[n].At, 0, r.last); lost != 0 {
				r.refuse(r.evaluation.grid.Element(word.At, lost))
				return nil
			}
		}
		if within := layout.Clip(words, 0, r.last); len(within) > 0 {
			return within
		}
	}
	return nil
}

func (r *Result) refuse(x uint64) {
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

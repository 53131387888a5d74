package query

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// Count returns the size of the result. If that is 2^64, it fails the first set.
func (q Query) Count() (n uint64) {
	e := q.evaluate(q.Sets[0], false)
	defer e.close()
	isEmpty := true
	for words := e.next(); words != nil; words = e.next() {
		n, isEmpty = n+layout.CountMembers(words), false
	}
	if n == 0 && !isEmpty {
		q.Sets[0].Fail(layout.ErrTooMany)
	}
	return n
}

// Overlap returns the number of members that two sets share. It verifies both, whatever
// their sizes, so that the caller can also rely on their counts.
func Overlap(a, b Set) uint64 { return Query{Sets: []Set{a, b}, Need: 2, verifyAll: true}.Count() }

// IsSubset reports whether every member of s is a member of other.
func IsSubset(s, other Set) bool {
	return s.Shape().Count <= other.Shape().Count && Difference(s, other).Count() == 0
}

// EachRun calls visit with the ends of each maximal run of consecutive elements in the
// result, in ascending order. It stops at an error from visit, and returns only that kind.
func (q Query) EachRun(visit func(first, last uint64) error) error {
	e := q.evaluate(q.Sets[0], true)
	defer e.close()
	runs := runJoiner{grid: e.grid, visit: func(first, last uint64, _ bool) error { return visit(first, last) }}
	for words := e.next(); words != nil; words = e.next() {
		for _, word := range words {
			if err := runs.add(word, 0); err != nil {
				return err
			}
		}
	}
	if q.err() != nil {
		return nil
	}
	return runs.end()
}

// EachDifference is [Query.EachRun] for what only a has and what only b has. It
// reads each set once, in order.
func EachDifference(a, b Set, visit func(first, last uint64, inB bool) error) error {
	ofA, ofB := newCursor(a, a), newCursor(b, a)
	defer ofA.close()
	defer ofB.close()
	runs := runJoiner{grid: ofA.grid, visit: visit}
	for {
		nextA, nextB := ofA.peek(), ofB.peek()
		if a.Err() != nil || b.Err() != nil {
			return nil
		}
		if nextA == pastTheEnd && nextB == pastTheEnd {
			return runs.end()
		}
		at := min(nextA.First(), nextB.First())
		inA, lengthA := nextA.StretchAt(at)
		inB, lengthB := nextB.StretchAt(at)
		length, differing := min(lengthA, lengthB), layout.Word{At: at, Bits: inA ^ inB}
		if differing.Bits == layout.AllBits {
			differing = layout.Fill(at, length)
		}
		if err := runs.add(differing, inB); err != nil {
			return err
		}
		ofA.pending, ofB.pending = layout.DropBelow(ofA.pending, at+length), layout.DropBelow(ofB.pending, at+length)
	}
}

// A cursor goes through the words and fills of a set, ascending.
type cursor struct {
	*evaluation
	feed
}

// pastTheEnd lies above every word of a grid.
var pastTheEnd = layout.Word{At: 2 * maxWords}

// newCursor gives the words of s in the owner's grid. close must follow.
func newCursor(s, owner Set) *cursor {
	e := Query{Sets: []Set{s}, Need: 1}.evaluate(owner, true)
	return &cursor{e, feed{source: e.next}}
}

// peek returns the next word or fill, or pastTheEnd.
func (c *cursor) peek() layout.Word {
	if !c.hasPending() {
		return pastTheEnd
	}
	return c.pending[0]
}

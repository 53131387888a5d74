// Package query answers questions about several sets at once: unions, intersections,
// differences, and "in at least k of them". It changes no set, and knows each only through
// the [Set] interface.
//
// A query reads each set in one of four ways, which package policy chooses:
//
//   - A dense set is read in place, a block of consecutive words at a time.
//   - A sorted set is read in order, with its long runs as fills.
//   - Any other is scanned into a sorter, which all such sets share.
//   - If one set must contain the whole result, its members may be looked up in another.
//
// A combiner counts the words of the first three kinds, and the lookups then filter what it
// gives. A failure is kept by the set that it happened in. An answer means nothing unless
// every set's Err is nil afterwards.
package query

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A Set is an open transaction on one set.
type Set interface {
	Shape() policy.Shape
	LayoutReader() layout.Reader
	// Scan returns a source of all nonzero words, and a function that must be called
	// afterwards. Those of a sorted set are ascending, and may be fills. At its end, the
	// source fails the set if it has found damage.
	Scan() (next layout.Source, end func())
	// Check reads the whole set, and fails it if it is damaged.
	Check()
	// CheckCount takes the number of members that a read of the whole set has found, and
	// fails the set as damaged if its header gives another.
	CheckCount(found uint64)
	// Err returns the first error given to Fail.
	Err() error
	// Fail does nothing if err is nil.
	Fail(err error)
}

// Sets returns its arguments as a slice of the interface type.
func Sets[S Set](sets ...S) []Set {
	converted := make([]Set, len(sets))
	for n, s := range sets {
		converted[n] = s
	}
	return converted
}

// A Query asks for the elements that are in enough of some sets and in none of some
// others. The sets may have any layouts and universes, and one may be named twice.
type Query struct {
	Sets    []Set // at least one
	Need    int   // how many of Sets must have an element: 1 or more, or Odd
	Without []Set
	// verifyAll has every set checked for damage, even one that is only looked up.
	verifyAll bool
}

// Odd, as a query's Need, stands for any odd number of sets.
const Odd = -1

// Difference asks for what s has and none of the others.
func Difference(s Set, others ...Set) Query { return Query{Sets: []Set{s}, Need: 1, Without: others} }

// err returns the first failure of any of the sets.
func (q Query) err() error {
	for _, sets := range [...][]Set{q.Sets, q.Without} {
		for _, s := range sets {
			if err := s.Err(); err != nil {
				return err
			}
		}
	}
	return nil
}

// MayHaveLongRuns reports whether the result may have far more words than it has Words,
// because some of those are long fills.
func (q Query) MayHaveLongRuns() bool {
	return slices.ContainsFunc(q.Sets, func(s Set) bool { return s.Shape().MayHaveLongRuns() })
}

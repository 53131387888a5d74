package mmapcd

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// A Combination is a question about several sets, which changes none of them.
// Making one reads nothing. Each of its methods answers from one moment of all the
// sets, and no writer of those can commit meanwhile.
//
// The sets may have any layouts and universes, and a set that is named twice counts
// twice. The cost of an answer follows the number of members in all the sets; for an
// [Intersection] that in the smallest, and for a [Difference] that in the first. It
// keeps to the [MemoryLimit] of the first set, however many sets there are, and past
// that uses a temporary file.
//
// A damaged set is an [ErrCorrupt], unless it is over eight times as large as the result
// can be. Such a set may not be read whole: elements are only looked up in it.
type Combination struct {
	sets    []*Set
	need    int // how many of the sets must have an element, or query.Odd
	without []*Set
}

// Union is what any of the sets has.
func Union(sets ...*Set) Combination { return AtLeast(1, sets...) }

// Intersection is what all of the sets have.
func Intersection(sets ...*Set) Combination { return AtLeast(len(sets), sets...) }

// AtLeast is what k or more of the sets have. A k below 1 is an [ErrOutOfRange].
func AtLeast(k int, sets ...*Set) Combination {
	return Combination{sets: slices.Clone(sets), need: max(k, 0)}
}

// Difference is what s has, and none of the others.
func Difference(s *Set, others ...*Set) Combination {
	return Combination{sets: []*Set{s}, need: 1, without: slices.Clone(others)}
}

// Xor is what an odd number of the sets have: their symmetric difference.
func Xor(sets ...*Set) Combination { return Combination{sets: slices.Clone(sets), need: query.Odd} }

// Len returns the number of elements in the result.
func (c Combination) Len() (n uint64, err error) {
	err = c.ask(func(q query.Query) error {
		n = q.Count()
		return nil
	})
	if err != nil {
		return 0, err
	}
	return n, nil
}

// Each calls fn with the elements of the result in ascending order. It stops at an
// error from fn, and returns it. Damage may come to light only at the end, so what
// fn has seen is right only if Each returns nil.
func (c Combination) Each(fn func(x uint64) error) error {
	return c.EachRun(func(first, last uint64) error {
		for x := first; ; x++ {
			if err := fn(x); err != nil || x == last {
				return err
			}
		}
	})
}

// EachRun is [Combination.Each] for the first and last element of each longest run
// of consecutive ones.
func (c Combination) EachRun(fn func(first, last uint64) error) error {
	return c.ask(func(q query.Query) error { return q.EachRun(fn) })
}

// Save writes the result as a new set, as [Set.Copy] would write the first of the
// sets. With [Replace], the path may be that of one of them. It fails with
// [ErrOutOfRange] if the result does not fit the first set's universe.
func (c Combination) Save(path string, opts ...Option) error {
	if err := c.check(); err != nil {
		return err
	}
	n, opts := c.sets[0].sameUniverse(opts)
	return c.SaveInto(path, n, opts...)
}

// SaveInto is [Combination.Save] into the universe that [Create] would make of n
// and opts.
func (c Combination) SaveInto(path string, n uint64, opts ...Option) error {
	if err := c.check(); err != nil {
		return err
	}
	return create(path, n, c.sets[0].configOfCopy(opts), func(saved *store.Set) error {
		return newSet(path, saved).changeBy(c, (*engine.Tx).InsertResult)
	})
}

// Assign makes the result of a combination the members of s, as one transaction.
// s may be one of its sets. It fails with [ErrOutOfRange], and changes nothing, if
// the result does not fit the universe of s.
func (s *Set) Assign(c Combination) error {
	if err := c.check(); err != nil {
		return err
	}
	return s.changeBy(c, (*engine.Tx).Assign)
}

func (c Combination) all() []*Set { return slices.Concat(c.sets, c.without) }

func (c Combination) check() error {
	switch {
	case len(c.sets) == 0:
		return fmt.Errorf("%w: a combination needs a set", ErrOutOfRange)
	case c.need == 0:
		return fmt.Errorf("%w: an element must be in at least 1 of the sets", ErrOutOfRange)
	case slices.Contains(c.all(), nil):
		return errNilSet
	}
	return nil
}

// query returns the engine's form of c, given a transaction for each set of c.all().
func (c Combination) query(txs []*engine.Tx) query.Query {
	sets := query.Sets(txs...)
	return query.Query{Sets: sets[:len(c.sets)], Need: c.need, Without: sets[len(c.sets):]}
}

// ask calls answer while all the sets are locked for reading.
func (c Combination) ask(answer func(query.Query) error) error {
	if err := c.check(); err != nil {
		return err
	}
	return c.sets[0].several(c.all()[1:], false, func(txs []*engine.Tx) error { return answer(c.query(txs)) })
}

// changeBy calls change in a write transaction on s, while the sets of c are locked too.
func (s *Set) changeBy(c Combination, change func(*engine.Tx, query.Query) error) error {
	return s.updateFrom(c.all(), func(txs []*engine.Tx) error { return change(txs[0], c.query(txs[1:])) })
}

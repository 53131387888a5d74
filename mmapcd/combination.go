package mmapcd

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// A Combination describes a union, intersection or difference of several sets, without
// changing them. Make one with [Union], [Intersection], [Difference], [Xor] or
// [AtLeast]; that reads nothing. Its methods then count, list or save the result. Each
// method reads all the sets at one moment, and their writers cannot commit until it
// returns.
//
// The sets may have any layouts and universes, and a set that is named twice counts
// twice. A method costs O(members) of all the sets, but for an Intersection only of
// the smallest, and for a Difference only of the first. It keeps to the [MemoryLimit]
// of the first set, however many sets there are, and beyond that uses a temporary
// file.
//
// If one of the sets is damaged, a method fails with [ErrCorrupt]. But damage can be
// missed in a set that is not read in full. That can happen to a set with over eight
// times as many members as the smallest set of an Intersection, or as the first set of
// a Difference.
type Combination struct {
	sets    []*Set
	need    int // how many of the sets must have an element, or query.Odd
	without []*Set
}

// Union describes the elements that are in any of the sets.
func Union(sets ...*Set) Combination { return AtLeast(1, sets...) }

// Intersection describes the elements that are in all of the sets.
func Intersection(sets ...*Set) Combination { return AtLeast(len(sets), sets...) }

// AtLeast describes the elements that are in k or more of the sets. If k is below 1,
// its methods fail with [ErrOutOfRange].
func AtLeast(k int, sets ...*Set) Combination {
	return Combination{sets: slices.Clone(sets), need: max(k, 0)}
}

// Difference describes the elements that are in s, and in none of the others.
func Difference(s *Set, others ...*Set) Combination {
	return Combination{sets: []*Set{s}, need: 1, without: slices.Clone(others)}
}

// Xor describes the elements that are in an odd number of the sets: their symmetric
// difference.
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

// EachRun is like [Combination.Each], but calls fn once for each run of consecutive
// elements, with its first and its last.
func (c Combination) EachRun(fn func(first, last uint64) error) error {
	return c.ask(func(q query.Query) error { return q.EachRun(fn) })
}

// Save writes the result to a new set, which has the universe of the first set and is
// made as by [Set.Copy]. With [Replace], the path may be that of one of the sets. It
// fails with [ErrOutOfRange] if the result does not fit that universe.
func (c Combination) Save(path string, opts ...Option) error {
	if err := c.check(); err != nil {
		return err
	}
	n, opts := c.sets[0].sameUniverse(opts)
	return c.SaveInto(path, n, opts...)
}

// SaveInto is like [Combination.Save], but n and opts give the universe of the new
// set, as they do for [Create].
func (c Combination) SaveInto(path string, n uint64, opts ...Option) error {
	if err := c.check(); err != nil {
		return err
	}
	return create(path, n, c.sets[0].configOfCopy(opts), func(saved *store.Set) error {
		return newSet(path, saved).changeBy(c, (*engine.Tx).InsertResult)
	})
}

// Assign replaces the members of s with the result of c, as one transaction. s may be
// one of the sets of c. If the result does not fit the universe of s, it fails with
// [ErrOutOfRange] and changes nothing.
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

package mmapcd

import (
	"fmt"
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/dict"
)

// Union adds the members of the other sets to s, as one transaction. It costs
// by their members.
//
// Here and in the other operations on several sets, the universes may differ,
// and any of the sets may be the same file. A result outside the universe of s
// is an [ErrOutOfRange], and changes nothing. Callers that name the same sets
// in different orders do not deadlock.
func (s *Set) Union(others ...*Set) error {
	return s.combine(others, func(t *Tx, sources []*ReadTx, _ int) error { return t.union(sources) })
}

// Xor makes s hold the elements that are in an odd number of s and the other
// sets: their symmetric difference. It costs by the members of the others.
func (s *Set) Xor(others ...*Set) error {
	return s.combine(others, func(t *Tx, sources []*ReadTx, selves int) error {
		if err := t.checkOddOnesFit(sources); err != nil {
			return err
		}
		if selves%2 == 1 {
			t.Clear()
		}
		return t.merge(dict.Toggle, sources)
	})
}

// Intersect removes from s what is missing from any of the other sets. It costs
// by the members of s.
func (s *Set) Intersect(others ...*Set) error {
	return s.combine(others, func(t *Tx, sources []*ReadTx, _ int) error {
		for _, source := range sources {
			t.filter(source, true)
		}
		return nil
	})
}

// Subtract removes the members of the other sets from s. It costs by the members
// of the smaller set of each pair.
func (s *Set) Subtract(others ...*Set) error {
	return s.combine(others, func(t *Tx, sources []*ReadTx, selves int) error {
		if selves > 0 {
			t.Clear()
		}
		for at, source := range sources {
			if t.dict.Occupied() < source.dict.Occupied() {
				t.filter(source, false)
			} else if err := t.merge(dict.Unset, sources[at:at+1]); err != nil {
				return err
			}
		}
		return nil
	})
}

// IntersectionLen returns the number of members that two sets share. It costs
// by the members of the smaller.
func (s *Set) IntersectionLen(other *Set) (n uint64, err error) {
	err = s.compare(other, func(a, b *ReadTx) {
		if a.dict.Occupied() > b.dict.Occupied() {
			a, b = b, a
		}
		for i, v := range a.alongside(a.occupiedCells(), b, false) {
			n += v.And(b.block(a.element(i, 0))).Count()
		}
	})
	return n, err
}

// IsSubset reports whether every member of s is one of other. It costs at most
// by the members of s.
func (s *Set) IsSubset(other *Set) (subset bool, err error) {
	err = s.compare(other, func(a, b *ReadTx) { subset = a.within(b) })
	return subset && err == nil, err
}

// Equal reports whether two sets have the same members. It costs at most by
// members.
func (s *Set) Equal(other *Set) (equal bool, err error) {
	err = s.compare(other, func(a, b *ReadTx) { equal = a.count == b.count && a.within(b) })
	return equal && err == nil, err
}

// block returns the bits of the 256 elements from x on, modulo 2^64.
func (r *ReadTx) block(x uint64) dict.Value { return r.dict.Block(x - r.universe.First) }

func (r *ReadTx) within(other *ReadTx) bool {
	if r.count > other.count {
		return false
	}
	for i, v := range r.alongside(r.occupiedCells(), other, false) {
		if v.And(other.block(r.element(i, 0))) != v {
			return false
		}
	}
	return true
}

func (t *Tx) union(sources []*ReadTx) error {
	for _, source := range sources {
		for i, v := range source.cellsOutside(t.universe) {
			return t.cannotHold(source, i, v)
		}
	}
	return t.merge(dict.Set, sources)
}

// checkOddOnesFit lets members outside the universe pass if they cancel out.
func (t *Tx) checkOddOnesFit(sources []*ReadTx) error {
	for _, source := range sources {
		for i, v := range source.cellsOutside(t.universe) {
			var odd dict.Value
			for _, other := range sources {
				odd = odd.Xor(other.block(source.element(i, 0)))
			}
			if odd = odd.And(v); !odd.IsZero() {
				return t.cannotHold(source, i, odd)
			}
		}
	}
	return nil
}

func (t *Tx) cannotHold(source *ReadTx, i uint64, v dict.Value) error {
	x := source.element(i, v.Lowest())
	return fmt.Errorf("%s cannot take a member of %s: %w", t.set.path, source.set.path, t.universe.check(x, x))
}

// merge applies op to those members of the sources that are in the universe.
// It goes in ascending order, so that each page is written once.
func (t *Tx) merge(op dict.Op, sources []*ReadTx) error {
	for _, source := range sources {
		inside := source.cellsBetween(t.universe.First, t.universe.Last, false)
		for i, v := range source.alongside(inside, &t.ReadTx, op != dict.Unset) {
			if err := t.applyBlock(source.element(i, 0), op, v); err != nil {
				return err
			}
		}
	}
	return nil
}

// filter keeps the members that are shared with source, or those that are not.
func (t *Tx) filter(source *ReadTx, keepShared bool) {
	for i, v := range t.alongside(t.cellsBetween(0, math.MaxUint64, false), source, false) {
		drop := source.block(t.element(i, 0))
		if keepShared {
			drop = drop.Not()
		}
		if drop = drop.And(v); !drop.IsZero() {
			_ = t.apply(i, dict.Unset, drop) // an error ends the walk, and the transaction
		}
	}
}

package mmapcd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// Union adds the members of the other sets to s, as one transaction. It costs
// O(members) of the other sets. To leave s as it is, use the function [Union] instead.
//
// In this and the other operations on several sets, the universes and layouts may
// differ, and any of the sets may be the same file. If the result has an element
// outside the universe of s, the error is [ErrOutOfRange], and nothing changes.
// Callers that name the same sets in different orders do not deadlock. A large change
// may write pages before its commit, and calls of [Set.View] then wait until it ends.
func (s *Set) Union(others ...*Set) error {
	return s.combine(others, func(t *engine.Tx, sources []*engine.Tx, _ int) error { return t.Union(sources) })
}

// Xor changes s to hold the elements that are in an odd number of the sets, counting
// s: their symmetric difference. It costs O(members) of the other sets.
func (s *Set) Xor(others ...*Set) error { return s.combine(others, (*engine.Tx).Xor) }

// Intersect keeps in s only the members that all the other sets have. It costs
// O(members) of s.
func (s *Set) Intersect(others ...*Set) error {
	return s.combine(others, func(t *engine.Tx, sources []*engine.Tx, _ int) error { return t.Intersect(sources) })
}

// Subtract removes the members of the other sets from s. For each other set, it costs
// O(members) of that set or of s, whichever is smaller.
func (s *Set) Subtract(others ...*Set) error { return s.combine(others, (*engine.Tx).Subtract) }

// IntersectionLen returns the number of members that two sets share. It is short for
// Intersection(s, other).Len(), and costs O(members) of the smaller set.
func (s *Set) IntersectionLen(other *Set) (uint64, error) { return Intersection(s, other).Len() }

// Overlap returns how many members are in both sets, only in s, and only in other, all
// at one moment. It also checks both sets for damage, so it costs O(members) of both.
func (s *Set) Overlap(other *Set) (both, onlyOwn, onlyOther uint64, err error) {
	err = s.compare(other, func(a, b *engine.Tx) {
		both = query.Overlap(a, b)
		onlyOwn, onlyOther = a.Len()-both, b.Len()-both
	})
	if err != nil {
		return 0, 0, 0, err
	}
	return both, onlyOwn, onlyOther, nil
}

// Diff calls fn, in ascending order, with each run of consecutive members that only s
// has or only other has; inOther says which. It locks the sets and handles errors as
// [Combination.EachRun] does.
func (s *Set) Diff(other *Set, fn func(first, last uint64, inOther bool) error) error {
	return s.several([]*Set{other}, false, func(txs []*engine.Tx) error { return query.EachDifference(txs[0], txs[1], fn) })
}

// IsSubset reports whether other has every member of s. It costs at most O(members) of
// s.
func (s *Set) IsSubset(other *Set) (subset bool, err error) {
	err = s.compare(other, func(a, b *engine.Tx) { subset = query.IsSubset(a, b) })
	return subset && err == nil, err
}

// Equal reports whether two sets have the same members. It costs at most O(members).
func (s *Set) Equal(other *Set) (equal bool, err error) {
	err = s.compare(other, func(a, b *engine.Tx) { equal = a.Len() == b.Len() && query.IsSubset(a, b) })
	return equal && err == nil, err
}

var errNilSet = fmt.Errorf("%w: a nil set", ErrClosed)

// several calls fn with a transaction for s and one for each of the others.
func (s *Set) several(others []*Set, write bool, fn func(txs []*engine.Tx) error) error {
	sets := []*store.Set{s.store}
	for _, other := range others {
		if other == nil {
			return errNilSet
		}
		sets = append(sets, other.store)
	}
	if err := checkSameKind(append([]*Set{s}, others...)); err != nil {
		return err
	}
	return store.Several(sets, write, fn)
}

// checkSameKind returns an error if an element would mean one thing in one of the sets, and
// something unrelated in another.
func checkSameKind(sets []*Set) error {
	if text, other := firstWithAndWithout(sets, (*Set).IsText); text != nil && other != nil {
		return fmt.Errorf("%w: %s keeps fingerprints and not the text, and %s is no text set", ErrMixedKinds, text.path, other.path)
	}
	if folded, exact := firstWithAndWithout(sets, (*Set).IgnoresCase); folded != nil && exact != nil {
		return fmt.Errorf("%w: %s ignores letter case, and %s does not", ErrMixedKinds, folded.path, exact.path)
	}
	networks, _ := firstWithAndWithout(sets, func(s *Set) bool { return s.universe.HasIPv6() })
	_, numbers := firstWithAndWithout(sets, func(s *Set) bool { return s.universe.IPv4 })
	if networks != nil && numbers != nil {
		return fmt.Errorf("%w: %s is for IPv4 and IPv6, and %s for integers; only an IPv4 set combines with both", ErrMixedKinds, networks.path, numbers.path)
	}
	return nil
}

// firstWithAndWithout returns the first set that has a property, and the first that lacks it.
// Either is nil if there is none.
func firstWithAndWithout(sets []*Set, has func(*Set) bool) (with, without *Set) {
	for _, s := range slices.Backward(sets) {
		if has(s) {
			with = s
		} else {
			without = s
		}
	}
	return with, without
}

// updateFrom is several for a change to s.
func (s *Set) updateFrom(others []*Set, change func(txs []*engine.Tx) error) error {
	return s.several(others, true, func(txs []*engine.Tx) error {
		err := change(txs)
		if outside, ok := errors.AsType[*query.OutsideError](err); ok {
			source := others[slices.Index(query.Sets(txs[1:]...), outside.Source)]
			notation := s.universe
			if source.universe.HasIPv6() {
				notation = source.universe
			}
			return fmt.Errorf("%s cannot take a member of %s: %w", s.path, source.path, s.universe.errOutside(notation, outside.Element))
		}
		return err
	})
}

// combine calls change with a write transaction on s, a reader for each of the
// others that is another file, and the number of those that are not.
func (s *Set) combine(others []*Set, change func(t *engine.Tx, sources []*engine.Tx, selves int) error) error {
	return s.updateFrom(others, func(txs []*engine.Tx) error {
		t := txs[0]
		sources := slices.DeleteFunc(slices.Clone(txs), func(source *engine.Tx) bool { return source == t })
		return change(t, sources, len(others)-len(sources))
	})
}

func (s *Set) compare(other *Set, fn func(a, b *engine.Tx)) error {
	return s.several([]*Set{other}, false, func(txs []*engine.Tx) error {
		fn(txs[0], txs[1])
		return nil
	})
}

package mmapcd

import (
	"iter"
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/dict"
)

// Min returns the smallest member. One seek.
func (r *ReadTx) Min() (x uint64, ok bool) { return r.Next(0) }

// Max returns the largest member. One seek.
func (r *ReadTx) Max() (x uint64, ok bool) { return r.Prev(math.MaxUint64) }

// Next returns the smallest member that is at least x. One seek.
func (r *ReadTx) Next(x uint64) (next uint64, ok bool) {
	for i, v := range r.cellsBetween(x, math.MaxUint64, false) {
		return r.element(i, v.Lowest()), true
	}
	return 0, false
}

// Prev returns the largest member that is at most x. One seek.
func (r *ReadTx) Prev(x uint64) (prev uint64, ok bool) {
	for i, v := range r.cellsBetween(0, x, true) {
		return r.element(i, v.Highest()), true
	}
	return 0, false
}

// NextAbsent returns the smallest element of the universe that is at least x
// and is no member. It costs by the range of members that it passes.
func (r *ReadTx) NextAbsent(x uint64) (next uint64, ok bool) {
	from, to, ok := r.universe.clamp(x, math.MaxUint64)
	for i := dict.Index(from); ok && i <= dict.Index(to) && r.Err() == nil; i++ {
		if free := dict.Mask(i, from, to).Without(r.dict.Read(i)); !free.IsZero() {
			return r.element(i, free.Lowest()), true
		}
	}
	return 0, false
}

// Absent returns an arbitrary element of the universe that is no member, which
// makes the set an ID allocator. It takes constant time while any cell is
// empty. After that it searches on from where this Set last found room, so
// filling the rest costs by members in all.
func (r *ReadTx) Absent() (x uint64, ok bool) {
	if r.Err() != nil || r.count == r.dict.Size() {
		return 0, false
	}
	if i, ok := r.dict.Vacant(); ok {
		return r.element(i, 0), true
	}
	if x, ok = r.NextAbsent(r.set.absentHint.Load()); !ok {
		x, ok = r.NextAbsent(0)
	}
	r.set.absentHint.Store(x)
	return x, ok
}

// CountRange returns the number of members in lo … hi. It costs by range or by
// members, whichever is less.
func (r *ReadTx) CountRange(lo, hi uint64) (n uint64) {
	if lo <= r.universe.First && hi >= r.universe.Last {
		return r.count
	}
	for _, v := range r.cellsBetween(lo, hi, false) {
		n += v.Count()
	}
	return n
}

// Rank returns the number of members that are at most x. It costs as
// [ReadTx.CountRange] does.
func (r *ReadTx) Rank(x uint64) uint64 { return r.CountRange(0, x) }

// Select returns the member that has exactly rank smaller ones: Select(0) is
// the smallest. It costs by members.
func (r *ReadTx) Select(rank uint64) (x uint64, ok bool) {
	if rank >= r.count {
		return 0, false
	}
	for i, v := range r.cellsBetween(0, math.MaxUint64, false) {
		if rank < v.Count() {
			return r.element(i, v.Select(rank)), true
		}
		rank -= v.Count()
	}
	r.failCount()
	return 0, false
}

// Sorted yields all members in ascending order, as [ReadTx.Ascend] does.
func (r *ReadTx) Sorted() iter.Seq[uint64] { return r.Ascend(0, math.MaxUint64) }

// Ascend yields the members in lo … hi in ascending order, at one seek for each
// occupied cell.
//
// In a [Tx] the loop may change the set. Each step yields the next member as
// the set then stands, so one that stays a member is yielded exactly once.
func (r *ReadTx) Ascend(lo, hi uint64) iter.Seq[uint64] { return r.between(lo, hi, false) }

// Descend is [ReadTx.Ascend] from hi down to lo.
func (r *ReadTx) Descend(lo, hi uint64) iter.Seq[uint64] { return r.between(lo, hi, true) }

func (r *ReadTx) between(lo, hi uint64, backward bool) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		from, to, _ := r.universe.clamp(lo, hi)
		for i, v := range r.cellsBetween(lo, hi, backward) {
			if !r.yieldCell(i, v, dict.Mask(i, from, to), backward, yield) {
				return
			}
		}
	}
}

// Runs yields the first and last member of each longest run of consecutive
// members in lo … hi, in ascending order, at one seek for each occupied cell.
// It reads a cell ahead, so a loop that changes the set may not see the change.
func (r *ReadTx) Runs(lo, hi uint64) iter.Seq2[uint64, uint64] {
	return func(yield func(first, last uint64) bool) {
		var first, last uint64
		open := false
		for i, v := range r.cellsBetween(lo, hi, false) {
			for !v.IsZero() {
				start := v.Lowest()
				end := v.Or(dict.Below(start)).Not().Lowest()
				if x := r.element(i, start); !open || x != last+1 {
					if open && !yield(first, last) {
						return
					}
					first, open = x, true
				}
				last = r.element(i, end-1)
				v = v.Without(dict.Below(end))
			}
		}
		if open && r.Err() == nil {
			yield(first, last)
		}
	}
}

package engine

import (
	"iter"
	"math"
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// seek returns the nearest word or fill of members in lo … hi.
func (t *Tx) seek(lo, hi uint64, backward bool) (word layout.Word, ok bool) {
	w := t.newWalk(lo, hi, backward)
	defer w.close()
	w.purpose = seeking
	if words := w.nextWithFills(); words != nil {
		return words[0], true
	}
	return layout.Word{}, false
}

// Next returns the smallest member that is at least x.
func (t *Tx) Next(x uint64) (next uint64, ok bool) {
	if word, ok := t.seek(x, math.MaxUint64, false); ok {
		return t.first + word.Lowest(), true
	}
	return 0, false
}

// Prev returns the largest member that is at most x.
func (t *Tx) Prev(x uint64) (prev uint64, ok bool) {
	if word, ok := t.seek(0, x, true); ok {
		return t.first + word.Highest(), true
	}
	return 0, false
}

func highestBit(word uint64) uint64 { return 1 << 63 >> bits.LeadingZeros64(word) }

// Ascend yields the members in lo … hi in ascending order. It must stay short
// enough for the compiler to inline it into the caller's loop.
func (t *Tx) Ascend(lo, hi uint64) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		w := t.newWalk(lo, hi, false)
	batches:
		for words := w.next(); words != nil; words = w.next() {
			first, changes := t.first, t.changes
			for _, word := range words {
				for start, rest := first+64*word.At, word.Bits; rest != 0; rest &= rest - 1 {
					x := start + uint64(bits.TrailingZeros64(rest))
					if !yield(x) {
						break batches
					} else if t.changes != changes {
						w.resume(x)
						continue batches
					}
				}
			}
		}
		w.close()
	}
}

// Descend is Ascend from hi down to lo.
func (t *Tx) Descend(lo, hi uint64) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		w := t.newWalk(lo, hi, true)
	batches:
		for words := w.next(); words != nil; words = w.next() {
			changes := t.changes
			for _, word := range words {
				for rest := word.Bits; rest != 0; rest &^= highestBit(rest) {
					x := t.element(word.At, highestBit(rest))
					if !yield(x) {
						break batches
					} else if t.changes != changes {
						w.resume(x)
						continue batches
					}
				}
			}
		}
		w.close()
	}
}

// Runs yields the ends of each maximal run of members in lo … hi, ascending.
func (t *Tx) Runs(lo, hi uint64) iter.Seq2[uint64, uint64] {
	return func(yield func(first, last uint64) bool) {
		w := t.newWalk(lo, hi, false)
		defer w.close()
		var first, last uint64
		open := false
	batches:
		for words := w.nextWithFills(); words != nil; words = w.nextWithFills() {
			changes := t.changes
			for _, word := range words {
				for word.Bits != 0 {
					x := t.first + word.Lowest()
					if !open || x != last+1 {
						if open && !yield(first, last) {
							return
						}
						first, open = x, true
					}
					var length uint64
					length, word = word.CutRun()
					last = x + length - 1
					if t.changes != changes {
						w.resume(last)
						continue batches
					}
				}
			}
		}
		if open && t.Err() == nil {
			yield(first, last)
		}
	}
}

// CountRange returns the number of members in lo … hi.
func (t *Tx) CountRange(lo, hi uint64) (n uint64) {
	if lo <= t.first && hi >= t.first+t.last {
		return t.count
	}
	if t.sorted != nil {
		return t.countByRanks(lo, hi)
	}
	w := t.newWalk(lo, hi, false)
	defer w.close()
	w.purpose = counting
	for words := w.next(); words != nil; words = w.next() {
		n += layout.CountMembers(words)
	}
	return n
}

// countByRanks is CountRange for a sorted layout.
func (t *Tx) countByRanks(lo, hi uint64) (n uint64) {
	from, to, ok := t.clamp(lo, hi)
	if !ok {
		return 0
	}
	n = t.sorted.Rank(to)
	if from > 0 {
		n -= t.sorted.Rank(from - 1)
	}
	return n
}

// Select returns the member that has exactly rank smaller ones.
func (t *Tx) Select(rank uint64) (x uint64, ok bool) {
	if rank >= t.count {
		return 0, false
	}
	if t.sorted != nil {
		pos, ok := t.sorted.Select(rank)
		if !ok {
			return 0, false
		}
		return t.first + pos, true
	}
	w := t.newWalk(0, math.MaxUint64, false)
	defer w.close()
	for words := w.next(); words != nil; words = w.next() {
		for _, word := range words {
			if rank < layout.PopCount(word.Bits) {
				return t.first + 64*word.At + layout.NthBit(word.Bits, rank), true
			}
			rank -= layout.PopCount(word.Bits)
		}
	}
	return 0, false // the count is too high, and the walk's audit has failed the transaction
}

// NextAbsent returns the smallest element that is at least x and is no member.
func (t *Tx) NextAbsent(x uint64) (next uint64, ok bool) {
	from, to, ok := t.clamp(x, math.MaxUint64)
	if !ok {
		return 0, false
	}
	if t.sorted != nil {
		return t.endOfRun(t.first + from)
	}
	scratch := layout.TakeScratch()
	defer scratch.Release()
	for at, size := from/64, uint64(1); at <= to/64 && t.Err() == nil; size = min(2*size, layout.BatchWords) {
		words := scratch.Words[:min(size, to/64-at+1)]
		for n := range words {
			words[n].At = at
			at++
		}
		t.layout.Read(words)
		for _, word := range words {
			if free := layout.Mask(word.At, from, to) &^ word.Bits; free != 0 {
				return t.element(word.At, free), true
			}
		}
	}
	return 0, false
}

// endOfRun is NextAbsent for a sorted layout, and an element of the universe.
func (t *Tx) endOfRun(x uint64) (next uint64, ok bool) {
	if !t.Contains(x) {
		return x, t.Err() == nil
	}
	for _, last := range t.Runs(x, math.MaxUint64) {
		if last < t.first+t.last {
			return last + 1, true
		}
	}
	return 0, false
}

// Absent returns some element that is no member.
func (t *Tx) Absent() (x uint64, ok bool) {
	if t.Err() != nil || t.count > t.last {
		return 0, false
	}
	if t.unsorted != nil {
		if pos, ok := t.unsorted.Vacant(); ok {
			return t.first + pos, true
		}
	}
	x, ok = t.NextAbsent(t.cache.absentHint.Load())
	if !ok {
		x, ok = t.NextAbsent(0)
	}
	t.cache.absentHint.Store(x)
	return x, ok
}

package waiting

import (
	"math"
	"math/bits"
)

// sortInPlace is a radix sort that goes from the highest digit down. A table may take half of the
// memory, so there is no room for a second copy, and slices.Sort takes three times as long.
func sortInPlace(xs []uint64) {
	new(radixSorter).sort(xs)
}

const (
	// A long list is divided where it is, into so few parts that the next free place of each stays
	// in the processor's cache.
	inPlaceBits = 8
	// A list of up to shortList numbers is divided through a copy, into about as many parts.
	shortListBits = 13
	shortList     = 1 << shortListBits
	// fewNumbers are sorted by insertion.
	fewNumbers = 24
)

type radixSorter struct {
	copied [shortList]uint64
	starts [shortList + 1]uint16
}

// A digit is the highest few bits in which the numbers of a list differ.
type digit struct {
	lowest uint64
	shift  uint
}

func (d digit) of(x uint64) uint64 { return (x - d.lowest) >> (d.shift % 64) }

func digitOf(xs []uint64, width int) digit {
	lowest, highest := uint64(math.MaxUint64), uint64(0)
	for _, x := range xs {
		lowest, highest = min(lowest, x), max(highest, x)
	}
	return digit{lowest, uint(max(bits.Len64(highest-lowest)-width, 0))}
}

// sort takes distinct numbers, so each division leaves parts that are shorter than the whole.
func (s *radixSorter) sort(xs []uint64) {
	switch {
	case len(xs) <= fewNumbers:
		insertionSort(xs)
	case len(xs) <= shortList:
		s.sortShort(xs)
	default:
		start := 0
		for _, end := range divideInPlace(xs) {
			s.sort(xs[start:end])
			start = end
		}
	}
}

// divideInPlace moves each number into the part for its digit, and returns where the parts end.
func divideInPlace(xs []uint64) (ends [1 << inPlaceBits]int) {
	d := digitOf(xs, inPlaceBits)
	for _, x := range xs {
		ends[uint8(d.of(x))]++
	}
	var next [1 << inPlaceBits]int // the first place of each part that is not settled
	start := 0
	for part, size := range ends {
		next[part], ends[part], start = start, start+size, start+size
	}
	// Each swap settles one number. The number that it brings is left for a later round, so that
	// no swap has to wait for the one before.
	for unsettled := true; unsettled; {
		unsettled = false
		for part, end := range ends {
			for at := next[part]; at < end; at++ {
				to := &next[uint8(d.of(xs[at]))]
				xs[at], xs[*to] = xs[*to], xs[at]
				*to++
			}
			unsettled = unsettled || next[part] < end
		}
	}
	return ends
}

func (s *radixSorter) sortShort(xs []uint64) {
	width := bits.Len(uint(len(xs) - 1))
	d, starts, copied := digitOf(xs, width), s.starts[:1<<width+1], s.copied[:len(xs)]
	clear(starts)
	copy(copied, xs)
	for _, x := range copied {
		starts[d.of(x)+1]++
	}
	var largest uint16
	for part := 1; part < len(starts); part++ {
		largest = max(largest, starts[part])
		starts[part] += starts[part-1]
	}
	for _, x := range copied {
		at := &starts[d.of(x)]
		xs[*at] = x
		*at++
	}
	if largest <= fewNumbers {
		insertionSort(xs) // which moves numbers only within their parts
		return
	}
	for len(xs) > 0 {
		size := 1
		for size < len(xs) && d.of(xs[size]) == d.of(xs[0]) {
			size++
		}
		s.sort(xs[:size])
		xs = xs[size:]
	}
}

func insertionSort(xs []uint64) {
	for next := 1; next < len(xs); next++ {
		x, at := xs[next], next
		for ; at > 0 && xs[at-1] > x; at-- {
			xs[at] = xs[at-1]
		}
		xs[at] = x
	}
}

package tree

import (
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A column is some numbers of one width, at equal distances in the payload of a page. Each
// is read with one load, of the 8 bytes that end where the number does. Those never pass the
// end of the page, and the header keeps them from passing its start.
type column struct {
	page   *memory.Page
	origin uint64 // where the load for number 0 starts
	stride uint64
	shift  uint64 // drops the bytes of a load that come before the number
}

// newColumn returns the column whose first number is at the offset off. width is 1 to 8.
func newColumn(page *memory.Page, off, width, stride uint64) column {
	return column{page: page, origin: off + width - 8, stride: stride, shift: 64 - 8*width}
}

func (c column) at(i uint64) uint64 { return c.page.Load(c.origin+i*c.stride) >> (c.shift % 64) }

// set stores a number that fits the width.
func (c column) set(i, x uint64) {
	b := c.page[c.origin+i*c.stride:]
	le.PutUint64(b, le.Uint64(b)&(1<<c.shift-1)|x<<c.shift)
}

// bisect returns the last of the numbers lo … lo+n-1 that is at most x, or lo if none is.
// It never reads number lo. It has no branch that depends on the numbers, so the processor
// can work on several searches at once.
func (c column) bisect(x, lo, n uint64) uint64 {
	for n > 1 {
		half := n / 2
		_, isAbove := bits.Sub64(x, c.at(lo+half), 0)
		lo += half & (isAbove - 1)
		n -= half
	}
	return lo
}

// nearby is how far from the second guess a search looks before it gives up guessing. Among
// random members the first guess is off by about 15 entries and the second by about 4.
const nearby = 8

// A guess is where interpolation expects a number among ascending ones.
type guess struct {
	index   uint64
	density float64 // entries for each unit of the numbers
}

// firstGuess interpolates x between the lowest and the highest of n numbers, which must
// enclose it. The index is below n whatever the arguments are.
func firstGuess(x, lowest, highest, n uint64) guess {
	density := float64(int64(n-1)) / (asFloat(highest-lowest) + 1)
	return guess{min(uint64(int64(asFloat(x-lowest)*density)), n-1), density}
}

// asFloat converts without the branch that a uint64 needs for its top bit.
func asFloat(x uint64) float64 { return float64(int64(x>>1))*2 + float64(int64(x&1)) }

// search is bisect for the first n numbers. It corrects the guess by the number that it finds
// there, and looks nearby. That reads about three cache lines, where bisecting reads eight.
// If the numbers are too uneven for it, search bisects them all.
func (c column) search(x, n uint64, g guess) uint64 {
	if n <= 2*nearby {
		return c.bisect(x, 0, n)
	}
	second := int64(g.index) + int64(float64(int64(x-c.at(g.index)))*g.density)
	lo := uint64(min(max(second-nearby, 0), int64(n-2*nearby)))
	hi := lo + 2*nearby
	if c.at(lo) > x && lo > 0 || hi < n && c.at(hi) <= x {
		return c.bisect(x, 0, n)
	}
	return c.bisect(x, lo, 2*nearby)
}

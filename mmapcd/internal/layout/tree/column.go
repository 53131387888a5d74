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

// A search finds the last of n ascending numbers that is at most x. It guesses the place by
// interpolation, corrects the guess by the number that it finds there, and looks nearby. That
// reads about three cache lines, where bisecting reads eight. If the numbers are too uneven for
// that, it bisects them all. A batch takes many searches through each of these steps together.
type search struct {
	x, n    uint64
	density float64 // entries for each unit of the numbers
	index   uint64  // where the next step reads; below n whatever the numbers are
}

// The last step of a search looks at a narrow window of numbers, and if need be at a wide one.
// Among random members the first guess is off by about 15 entries, and the second by about 4.
const narrowWindow, wideWindow = 16, 64

// begin makes the first guess, given the lowest and the highest number.
func (s *search) begin(x, lowest, highest, n uint64) {
	// Halving the distances lets them convert as signed numbers, which takes no branch.
	s.x, s.n, s.density = x, n, float64(int64(n-1))/float64(int64((highest-lowest)>>1|1))
	s.index = min(uint64(int64(float64(int64((x-lowest)>>1))*s.density)), n-1)
}

// correct makes the second guess.
func (s *search) correct(c column) {
	second := int64(s.index) + int64(float64(int64(s.x-c.at(s.index))>>1)*s.density)
	s.index = uint64(max(min(second, int64(s.n)-1), 0))
}

// around returns where a window around the index starts, which must not be wider than n.
func (s *search) around(window uint64) uint64 {
	return uint64(max(min(int64(s.index-window/2+1), int64(s.n-window)), 0))
}

// finish returns the index of the number, or 0 if all are above x.
func (s *search) finish(c column) uint64 {
	for window := uint64(narrowWindow); window <= min(wideWindow, s.n); window *= wideWindow / narrowWindow {
		// An answer at an edge of the window may really lie beyond it.
		start := s.around(window)
		if i := c.bisect(s.x, start, window); i-start-1 < window-2 {
			return i
		}
	}
	return c.bisect(s.x, 0, s.n)
}

package query

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// blockWords is the most consecutive words that a tally counts at a time, as a block.
const blockWords = layout.BatchWords

// A tally counts, for each element of a block, how many sets have it. It is a bit-sliced
// binary counter: plane d holds digit d of every element's count. The counter starts at a
// value from which it overflows just when the needed number of sets is reached, and the
// overflow is the answer. So a union, which needs one set, takes no digit at all.
type tally struct {
	digits   []plane // the lowest first
	start    uint64  // the initial value of each counter
	reached  plane   // the counters that have overflowed
	excluded plane   // the elements that an excluded set has
	odd      bool    // the lowest digit is the answer
	// lacking is all ones if the tally counts the sets that lack an element instead, and
	// an overflow rules the element out. That way an intersection takes no digit either.
	lacking uint64
	scratch plane // holds the words of one set
}

var tallies = sync.Pool{New: func() any { return new(tally) }}

// newTally returns a tally for the elements that are in at least need of so many sets, or
// in an Odd number. seesAll promises that addAll gets every set for every block, which
// allows counting the sets that lack an element. release must follow.
func newTally(need, sets int, seesAll bool) *tally {
	t := tallies.Get().(*tally)
	t.odd, t.lacking = need == Odd, 0
	if t.odd {
		need = 2
	} else if tooFew := sets - need + 1; seesAll && 0 < tooFew && tooFew < need {
		need, t.lacking = tooFew, ^uint64(0)
	}
	digits := bits.Len(uint(need - 1))
	t.digits, t.start = slices.Grow(t.digits[:0], digits)[:digits], uint64(1<<digits-need)
	return t
}

func (t *tally) release() { tallies.Put(t) }

// reset begins a block of n words.
func (t *tally) reset(n int) {
	for d := range t.digits {
		digit, start := t.digits[d][:n], -(t.start >> d & 1)
		for at := range digit {
			digit[at] = start
		}
	}
	clear(t.reached[:n])
	clear(t.excluded[:n])
}

// add counts one word of a set.
func (t *tally) add(at int, carry uint64) {
	for d := 0; d < len(t.digits) && carry != 0; d++ {
		digit := &t.digits[d][at]
		*digit, carry = *digit^carry, *digit&carry
	}
	t.reached[at] |= carry
}

// addAll counts one set's words for the whole block, and returns how many members they
// have. It overwrites t.scratch, where the words themselves may be.
func (t *tally) addAll(words []uint64) (members uint64) {
	if len(t.digits) == 0 {
		return t.reached.include(words, t.lacking)
	}
	carries := t.scratch[:len(words)]
	for at, word := range words {
		members += layout.PopCount(word)
		carries[at] = word ^ t.lacking
	}
	for d := range t.digits {
		digit := t.digits[d][:len(carries)]
		for at, carry := range carries {
			digit[at], carries[at] = digit[at]^carry, digit[at]&carry
		}
	}
	t.reached.include(carries, 0)
	return members
}

// excludeAll is addAll for a set whose members are to be left out.
func (t *tally) excludeAll(words []uint64) (members uint64) { return t.excluded.include(words, 0) }

// finish returns, in dst, the nonzero words of the result for the block of n words from the
// word from on.
func (t *tally) finish(from uint64, n int, dst *layout.Words) []layout.Word {
	answers, excluded, flip := t.reached[:n], t.excluded[:n], t.lacking
	if t.odd {
		answers = t.digits[0][:n]
	}
	kept := 0
	for at, answer := range answers {
		// In dense sets nearly all answers are zero or none is, so a branch is the quickest.
		if bits := (answer ^ flip) &^ excluded[at]; bits != 0 {
			dst[kept] = layout.Word{At: from + uint64(at), Bits: bits}
			kept++
		}
	}
	return dst[:kept]
}

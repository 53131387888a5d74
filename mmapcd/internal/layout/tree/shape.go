package tree

import (
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A shape is a way to store the first few of some ascending words and fills as one leaf.
type shape struct {
	form  kind
	words int    // how many of them it takes
	size  uint64 // the bytes of payload that they need

	// These are only for a list.
	startWidth, lengthWidth uint64
	lastStart               uint64 // the position at which its last entry starts
}

// bestShape returns the form that takes the most words within so many bytes, and among equals
// the smallest. Any part of a leaf fits a leaf too, so choosing each leaf in this greedy way
// gives the fewest pages. Runs can always take the first word, given a tenth of a page.
func bestShape(words []layout.Word, room uint64) shape {
	best, leastAsRuns := asOffsets(words, room)
	consider := func(other shape) {
		if other.words > best.words || other.words == best.words && other.size < best.size {
			best = other
		}
	}
	if leastAsRuns <= room { // which spares scattered members a second pass
		consider(asRuns(words, room))
	}
	consider(asBits(words))
	return best
}

// asOffsets also returns about the fewest bytes that the same words could take as runs.
func asOffsets(words []layout.Word, room uint64) (_ shape, leastAsRuns uint64) {
	lowest := words[0].Lowest()
	var taken int
	var members, width uint64
	var joinable uint64 // the words that start with a member, which may continue the run before
	// Offsets of the current width reach every word below beyondReach, and the room holds capacity
	// of them. A word with one member needs no closer look while it keeps within both. A fill always
	// gets that look, since its mark puts its At beyond any reach.
	var beyondReach, capacity uint64
	for _, word := range words {
		more := uint64(1)
		if word.At >= beyondReach || word.Bits&(word.Bits-1) != 0 || members == capacity {
			wider := widthOf(word.Highest() - lowest)
			if more = word.Count(); more-1 >= room || (members+more)*wider > room {
				break
			}
			if wider != width {
				width, beyondReach, capacity = wider, lowest/64+maxOfWidth(wider)/64, room/wider
			}
		}
		taken, members, joinable = taken+1, members+more, joinable+word.Bits&1
	}
	s := shape{form: offsetsLeaf, words: taken, size: members * width, startWidth: width}
	if taken > 0 {
		s.lastStart = words[taken-1].Highest()
	}
	return s, (uint64(taken) - joinable) * (width + 1)
}

func asRuns(words []layout.Word, room uint64) shape {
	s, lowest := shape{form: runsLeaf}, words[0].Lowest()
	// newest is the last run so far. Runs within one word have lengths that fit a byte, so
	// longest need only follow those that reach the edge of a word.
	var newest run
	var runs, longest uint64
	for n, word := range words {
		wordBits, length := word.StretchAt(word.First())
		start := 64 * word.First()
		starts := wordBits &^ (wordBits << 1)
		if n > 0 && starts&1 != 0 && newest.last+1 == start {
			starts--
			longest = max(longest, start+uint64(bits.TrailingZeros64(^wordBits))-1-newest.first)
		}
		if starts != 0 {
			newest.first = start + uint64(bits.Len64(starts)-1)
		}
		newest.last = start + 64*(length-1) + uint64(bits.Len64(wordBits)-1)
		runs, longest = runs+layout.PopCount(starts), max(longest, newest.last-newest.first)
		startWidth, lengthWidth := widthOf(newest.first-lowest), widthOf(longest)
		if runs*(startWidth+lengthWidth) > room {
			break
		}
		s = shape{runsLeaf, n + 1, runs * (startWidth + lengthWidth), startWidth, lengthWidth, newest.first}
	}
	return s
}

// asBits always uses the whole page, since a bitmap needs no spare room for more members.
func asBits(words []layout.Word) shape {
	s, first := shape{form: bitsLeaf}, words[0].First()
	for _, word := range words {
		if word.Last()-first >= bitmapWords {
			break
		}
		s.words, s.size = s.words+1, 8*(word.Last()-first+1)
	}
	return s
}

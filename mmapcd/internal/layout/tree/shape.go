package tree

import (
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A shape is a way to store the first few of some ascending words and fills as one leaf.
type shape struct {
	form  kind
	words int    // how many of them it takes
	size  uint64 // the bytes of payload that they need

	startWidth, lengthWidth uint64 // of a list
}

// bestShape returns the form that takes the most words within so many bytes, and among equals
// the smallest. Any part of a leaf fits a leaf too, so choosing each leaf in this greedy way
// gives the fewest pages. Runs can always take the first word, given a tenth of a page.
func bestShape(words []layout.Word, room uint64) shape {
	best := asOffsets(words, room)
	for _, other := range [...]shape{asRuns(words, room), asBits(words)} {
		if other.words > best.words || other.words == best.words && other.size < best.size {
			best = other
		}
	}
	return best
}

func (s shape) encode(page *memory.Page, words []layout.Word) {
	if s.form == bitsLeaf {
		encodeBitmap(page, words[:s.words])
	} else {
		encodeList(page, s, words[:s.words])
	}
}

func asOffsets(words []layout.Word, room uint64) shape {
	lowest := words[0].Lowest()
	var taken int
	var members, width uint64
	for _, word := range words {
		more, wider := word.Count(), widthOf(word.Highest()-lowest)
		if more-1 >= room || (members+more)*wider > room {
			break
		}
		taken, members, width = taken+1, members+more, wider
	}
	return shape{form: offsetsLeaf, words: taken, size: members * width, startWidth: width}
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
		s.words, s.size, s.startWidth, s.lengthWidth = n+1, runs*(startWidth+lengthWidth), startWidth, lengthWidth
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

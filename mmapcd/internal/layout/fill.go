package layout

import (
	"math"
	"math/bits"
)

// A fill is a Word that stands for two or more consecutive words with all their bits set.
// It lets a range of any width travel through a Source as at most three Words. Its At has
// fillMark added to the number of its first word, and its Bits is the number of words.
//
// Only a [Sorted] layout gives or takes fills. Code that has to visit every word or every
// member gets them through an [Expander].
const fillMark = 1 << 62

// AllBits is the Bits of a word whose positions are all members.
const AllBits uint64 = math.MaxUint64

// Fill returns a Word for n full words from the word at on. n must not be zero.
func Fill(at, n uint64) Word {
	if n == 1 {
		return Word{at, AllBits}
	}
	return Word{at | fillMark, n}
}

// IsFill reports whether w stands for several full words.
func (w Word) IsFill() bool { return w.At&fillMark != 0 }

// First returns the number of the first word that w stands for.
func (w Word) First() uint64 { return w.At &^ fillMark }

// Last returns the number of the last word that w stands for.
func (w Word) Last() uint64 {
	if w.IsFill() {
		return w.First() + w.Bits - 1
	}
	return w.At
}

// Count returns the number of members in w, modulo 2^64.
func (w Word) Count() uint64 {
	if w.IsFill() {
		return 64 * w.Bits
	}
	return PopCount(w.Bits)
}

// Lowest returns the lowest position in a nonzero w.
func (w Word) Lowest() uint64 {
	if w.IsFill() {
		return 64 * w.First()
	}
	return 64*w.At + uint64(bits.TrailingZeros64(w.Bits))
}

// Highest returns the highest position in a nonzero w.
func (w Word) Highest() uint64 {
	if w.IsFill() {
		return 64*w.Last() + 63
	}
	return 64*w.At + uint64(bits.Len64(w.Bits)-1)
}

// CutRun returns the length of the lowest run in w, modulo 2^64, and w without it.
func (w Word) CutRun() (length uint64, rest Word) {
	if w.IsFill() {
		return w.Count(), Word{}
	}
	length, w.Bits = LowestRun(w.Bits)
	return length, w
}

// From returns the part of a fill that starts with the word at, which must be one of its words.
func (w Word) From(at uint64) Word { return Fill(at, w.Last()-at+1) }

// UpTo returns the part of a fill that ends with the word at, which must be one of its words.
func (w Word) UpTo(at uint64) Word { return Fill(w.First(), at-w.First()+1) }

// StretchAt describes a set from the word at on, given that w is its next nonzero Word and
// does not start before at. It returns the bits of that word, and how many words in a row
// are sure to have the same bits.
func (w Word) StretchAt(at uint64) (bits, length uint64) {
	switch {
	case at < w.First():
		return 0, w.First() - at
	case w.IsFill():
		return AllBits, w.Bits
	}
	return w.Bits, 1
}

// DropBelow removes the words below at from the front of ascending words. It may change the
// first Word that it keeps.
func DropBelow(words []Word, at uint64) []Word {
	for len(words) > 0 && words[0].Last() < at {
		words = words[1:]
	}
	if len(words) > 0 && words[0].First() < at {
		words[0] = words[0].From(at)
	}
	return words
}

// HasFill reports whether any of the words is a fill.
func HasFill(words []Word) bool { return AllAts(words)&fillMark != 0 }

// AllAts returns the bits that are set in the At of any of the words, which shows their marks.
func AllAts(words []Word) (marks uint64) {
	for ; len(words) >= 4; words = words[4:] { // every batch of a whole read comes through here
		marks |= words[0].At | words[1].At | words[2].At | words[3].At
	}
	for _, word := range words {
		marks |= word.At
	}
	return marks
}

// WordsPerRun is the most Words that [AppendRun] appends.
const WordsPerRun = 3

// AppendRun appends the positions from … to. If they begin in the last of the words, it
// adds them to that.
func AppendRun(words []Word, from, to uint64) []Word {
	first, last := from/64, to/64
	if first == last {
		return AppendWord(words, Word{first, AllBits << (from % 64) & (AllBits >> (63 - to%64))})
	}
	if from%64 != 0 {
		words = AppendWord(words, Word{first, AllBits << (from % 64)})
		first++
	}
	if to%64 == 63 {
		return append(words, Fill(first, last-first+1))
	}
	if first < last {
		words = append(words, Fill(first, last-first))
	}
	return append(words, Word{last, AllBits >> (63 - to%64)})
}

// AppendWord appends a Word that is no fill, or adds its bits to the last one if both have
// the same At.
func AppendWord(words []Word, word Word) []Word {
	if last := len(words) - 1; last >= 0 && words[last].At == word.At {
		words[last].Bits |= word.Bits
		return words
	}
	return append(words, word)
}

// An Expander turns fills back into single words. The zero Expander has no words left.
type Expander struct {
	left []Word
	room []Word
}

// Drop forgets the words that the Expander has not given yet.
func (e *Expander) Drop() { e.left = nil }

// Next returns the next words of a source, none of them a fill. If the source is
// descending, the words of each fill are given in that order too.
func (e *Expander) Next(source Source, descending bool) []Word {
	if len(e.left) == 0 {
		words := source()
		if !HasFill(words) {
			return words
		}
		e.left = words
	}
	words := e.room[:0]
	for len(e.left) > 0 && len(words) < BatchWords {
		switch next := &e.left[0]; {
		case !next.IsFill():
			words, e.left = append(words, *next), e.left[1:]
		case descending:
			words = append(words, Word{next.Last(), AllBits})
			*next = next.UpTo(next.Last() - 1)
		default:
			words = append(words, Word{next.First(), AllBits})
			*next = next.From(next.First() + 1)
		}
	}
	e.room = words
	return words
}

// Expand returns a source that gives the words of another without fills.
func Expand(source Source) Source {
	var e Expander
	return func() []Word { return e.Next(source, false) }
}

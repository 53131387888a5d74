// Package grid lines up the words of sets whose universes start at different elements.
//
// A set cuts its positions into words of 64, counting from its own first element. Two
// sets can be combined word by word only if both use the same cuts. A grid numbers all
// 2^64 elements in words that are cut like those of one chosen set, and the words of any
// other set are shifted to fit.
package grid

import (
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A Grid has element x at bit x+pad, counting through all its words.
type Grid struct{ pad uint64 }

// AlignedWith returns the grid in which a word starts at the element first.
func AlignedWith(first uint64) Grid { return Grid{-first % 64} }

// Element returns the element that the lowest of someBits stands for, in word number at.
func (g Grid) Element(at, someBits uint64) uint64 {
	return 64*at + uint64(bits.TrailingZeros64(someBits)) - g.pad
}

// An Offset is the distance from the start of a grid to position 0 of a set.
type Offset struct{ Words, Bits uint64 }

// OffsetOf returns the offset of a set whose universe starts at the element first.
func (g Grid) OffsetOf(first uint64) Offset {
	sum, carry := bits.Add64(first, g.pad, 0)
	return Offset{sum/64 | carry<<58, sum % 64}
}

// ToPositions returns the offset that turns words of elements, in which element x is bit
// x, into words of the positions of a set that starts at the element first.
func ToPositions(first uint64) Offset {
	g := AlignedWith(first)
	o := g.OffsetOf(0)
	o.Words -= g.OffsetOf(first).Words
	return o
}

// An Extent is the words From … To.
type Extent struct{ From, To uint64 }

// Including returns the smallest extent that covers both.
func (e Extent) Including(other Extent) Extent {
	return Extent{min(e.From, other.From), max(e.To, other.To)}
}

// ExtentOf returns the words of the grid that some words of the set overlap.
func (o Offset) ExtentOf(own Extent) Extent {
	return Extent{own.From + o.Words, own.To + o.Words + layout.OneIf(o.Bits > 0)}
}

// Shift turns a source of the set's words and fills into a source of the grid's. A word of the
// grid may be given in two parts, which have no bit in common. The order stays as it was.
func (o Offset) Shift(next layout.Source) layout.Source {
	if o == (Offset{}) {
		return next
	}
	var shifted []layout.Word
	return func() []layout.Word {
		words := next()
		if o.Bits == 0 || words == nil {
			for n := range words {
				words[n].At += o.Words
			}
			return words
		}
		shifted = shifted[:0]
		for _, word := range words {
			bits, length := word.StretchAt(word.First())
			at, low, high := word.First()+o.Words, bits<<o.Bits, bits>>(64-o.Bits)
			if last := len(shifted) - 1; last >= 0 && shifted[last].At == at && shifted[last].Bits&low == 0 {
				shifted[last].Bits |= low
			} else if low != 0 {
				shifted = append(shifted, layout.Word{At: at, Bits: low})
			}
			if length > 1 {
				shifted = append(shifted, layout.Fill(at+1, length-1))
			}
			if high != 0 {
				shifted = append(shifted, layout.Word{At: at + length, Bits: high})
			}
		}
		return shifted
	}
}

// LookUp returns, in dst, the bits that the set has at each of some words of the grid.
// None may be a fill.
func (o Offset) LookUp(set layout.Reader, words []layout.Word, dst *layout.Words) []layout.Word {
	found := dst[:len(words)]
	for n, word := range words {
		found[n].At = word.At - o.Words
	}
	set.Read(found)
	if o.Bits == 0 {
		return found
	}
	scratch := layout.TakeScratch()
	defer scratch.Release()
	below := scratch.Words[:len(words)]
	for n, word := range words {
		below[n].At = word.At - o.Words - 1
	}
	set.Read(below)
	for n := range found {
		found[n].Bits = found[n].Bits<<o.Bits | below[n].Bits>>(64-o.Bits)
	}
	return found
}

package spool

import (
	"math/bits"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// Words is a list of nonzero words. A word with one bit, as scattered members
// have, takes half the space. Those with more keep their order among themselves.
// The zero Words is empty.
type Words struct {
	singles List // a position for each word
	pairs   List // At and Bits for each
	length  uint64
}

// ListsPerWords is how many lists one Words counts as, for [New].
const ListsPerWords = 2

// Len returns the number of words.
func (l *Words) Len() uint64 { return l.length }

// Deal appends each nonzero word to the list with the same index in to. It takes many
// at once, to spare a call for each.
func (s *Spool) Deal(words []layout.Word, to []*Words) {
	for n, word := range words {
		l := to[n]
		l.length++
		if word.Bits&(word.Bits-1)|word.At>>58 == 0 {
			s.Add(&l.singles, 64*word.At+uint64(bits.TrailingZeros64(word.Bits)))
		} else {
			s.Add(&l.pairs, word.At)
			s.Add(&l.pairs, word.Bits)
		}
	}
}

// AddWords appends nonzero words to a list.
func (s *Spool) AddWords(l *Words, words []layout.Word) {
	var to [layout.BatchSize]*Words
	for n := range min(len(words), len(to)) {
		to[n] = l
	}
	for batch := range slices.Chunk(words, len(to)) {
		s.Deal(batch, to[:])
	}
}

// FreeWords is [Spool.Free] for words.
func (s *Spool) FreeWords(l *Words) {
	s.Free(&l.singles)
	s.Free(&l.pairs)
	l.length = 0
}

// WordReader gives the words of a list in batches that fit dst. It ends early
// after a failure.
func (s *Spool) WordReader(l *Words, dst []layout.Word) layout.Source {
	nextSingles, nextPairs := s.Reader(&l.singles), s.Reader(&l.pairs)
	var singles, pairs []uint64
	return func() []layout.Word {
		if len(singles) == 0 {
			singles = nextSingles()
		}
		if len(singles) > 0 {
			words := dst[:min(len(dst), len(singles))]
			for n, pos := range singles[:len(words)] {
				words[n] = layout.WordOf(pos)
			}
			singles = singles[len(words):]
			return words
		}
		if len(pairs) == 0 {
			pairs = nextPairs()
		}
		if len(pairs) == 0 {
			return nil
		}
		words := dst[:min(len(dst), len(pairs)/2)]
		for n := range words {
			words[n] = layout.Word{At: pairs[2*n], Bits: pairs[2*n+1]}
		}
		pairs = pairs[2*len(words):]
		return words
	}
}

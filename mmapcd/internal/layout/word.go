package layout

import "math/bits"

// A Word is 64 positions: bit b stands for position 64*At + b. Where a comment allows it,
// a Word may instead be a fill, which stands for many full words; see [Fill].
type Word struct{ At, Bits uint64 }

// WordOf returns the word that has only one position.
func WordOf(pos uint64) Word { return Word{pos / 64, 1 << (pos % 64)} }

// Words can hold the words of one batch.
type Words [BatchWords]Word

// Split lays 64 bits over the positions from pos on, modulo 2^64, and returns
// the two words that they may fall into.
func Split(pos, bits uint64) [2]Word {
	return [2]Word{{pos / 64, bits << (pos % 64)}, {(pos + 64) / 64, bits >> (64 - pos%64)}}
}

// Nonzero moves the words that have any bits to the front, and returns them.
func Nonzero(words []Word) []Word {
	var kept uint64
	for _, word := range words {
		words[kept] = word
		kept += OneIf(word.Bits != 0)
	}
	return words[:kept]
}

// Clip removes all but the positions from … to from words in any order, and returns the
// words that are left. None may be a fill. Few words lie at an end, so the only branch is predicted well.
func Clip(words []Word, from, to uint64) []Word {
	var kept uint64
	for _, word := range words {
		if word.At == from/64 || word.At == to/64 {
			word.Bits &= Mask(word.At, from, to)
		}
		words[kept] = word
		kept += OneIf(word.At-from/64 <= to/64-from/64) & OneIf(word.Bits != 0)
	}
	return words[:kept]
}

// CountMembers returns the number of members in some words and fills, modulo 2^64.
func CountMembers(words []Word) (n uint64) {
	for _, word := range words {
		n += word.Count()
	}
	return n
}

// PopCount returns the number of set bits.
func PopCount(word uint64) uint64 { return uint64(bits.OnesCount64(word)) }

// LowestRun returns the length of the lowest run of set bits, and the word without it.
func LowestRun(word uint64) (length, rest uint64) {
	carried := word + word&-word // adding the lowest bit carries through its run
	return PopCount(word &^ carried), word & carried
}

// Join undoes Split, given the bits of its two words.
func Join(pos, low, high uint64) uint64 { return low>>(pos%64) | high<<(64-pos%64) }

// Mask returns the bits of a word that stand for the positions from … to.
func Mask(at, from, to uint64) uint64 {
	if at < from/64 || at > to/64 {
		return 0
	}
	const all = ^uint64(0)
	return all << (max(from, 64*at) % 64) & (all >> (63 - min(to-64*at, 63)))
}

// NthBit returns the number of the set bit that has n set bits below it, or 64 if there is none.
func NthBit(word, n uint64) uint64 {
	for range n {
		word &= word - 1
	}
	return uint64(bits.TrailingZeros64(word))
}

// An Op is a way to change the bits that a mask selects.
type Op uint8

const (
	Set Op = iota
	Unset
	Toggle
)

// Apply returns bits after the change.
func (op Op) Apply(bits, mask uint64) uint64 {
	switch op {
	case Set:
		return bits | mask
	case Unset:
		return bits &^ mask
	}
	return bits ^ mask
}

// A Source gives nonzero words in batches, and then nil. A batch is valid until
// the next call, and its user may change it.
type Source func() []Word

// An Order gives each word a key to be sorted by.
type Order struct {
	// Keys sets keys[n] to that of words[n].
	Keys            func(words []Word, keys []uint64)
	Lowest, Highest uint64 // bounds of the keys
}

// ByPosition is the ascending order of the words and fills that start in the words
// lowest … highest.
func ByPosition(lowest, highest uint64) Order {
	keys := func(words []Word, keys []uint64) {
		for n, word := range words {
			keys[n] = word.First()
		}
	}
	return Order{keys, lowest, highest}
}

// OneIf turns a condition into a number, without a branch.
func OneIf(yes bool) (one uint64) {
	if yes {
		one = 1
	}
	return one
}

package tree

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// A leaf of bits has consecutive words from its base on, which is a multiple of 64. Its
// entries are the words up to the last nonzero one.

// bitmapWords is how many words it has room for.
const bitmapWords = payloadSize / 8

func (l *leaf) entryBits(i uint64) uint64 { return l.page.Word(payloadAt/8 + i) }

func (l *leaf) bitmapWord(at uint64) uint64 {
	if i := at - l.base/64; i < l.n {
		return l.entryBits(i)
	}
	return 0
}

func (l *leaf) bitmapRank(pos uint64) (n uint64) {
	if pos < l.base {
		return 0
	}
	for i := range min((pos-l.base)/64, l.n) {
		n += layout.PopCount(l.entryBits(i))
	}
	return n + layout.PopCount(l.bitmapWord(pos/64)<<(63-pos%64))
}

func (l *leaf) bitmapMember(rank uint64) (pos uint64, ok bool) {
	for i := range l.n {
		bits := l.entryBits(i)
		if rank < layout.PopCount(bits) {
			return l.base + 64*i + layout.NthBit(bits, rank), true
		}
		rank -= layout.PopCount(bits)
	}
	return 0, false
}

func (l *leaf) bitmapEntriesIn(r run) (i, j uint64) {
	if r.last < l.base {
		return 0, 0
	}
	i, j = (max(r.first, l.base)-l.base)/64, min((r.last-l.base)/64+1, l.n)
	for i < j && l.entryBits(i) == 0 {
		i++
	}
	for i < j && l.entryBits(j-1) == 0 {
		j--
	}
	return i, j
}

func (l *leaf) appendBitmap(words []layout.Word, i, j uint64, within run) []layout.Word {
	before := len(words)
	for ; i < j; i++ {
		words = append(words, layout.Word{At: l.base/64 + i, Bits: l.entryBits(i)})
	}
	return words[:before+len(layout.Clip(words[before:], within.first, within.last))]
}

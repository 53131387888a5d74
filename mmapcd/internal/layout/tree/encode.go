package tree

import (
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// encode fills a page with the words that a shape takes, and returns how many members they have.
func (s shape) encode(page *memory.Page, words []layout.Word) (members uint64) {
	words = words[:s.words]
	begin(page, s.form)
	if s.form == bitsLeaf {
		encodeBitmap(page, words)
		return layout.CountMembers(words)
	}
	// The base lies in the middle of what the width can reach, so that later members can be
	// added at either end without packing the leaf again.
	lowest := words[0].Lowest()
	base := lowest - min(lowest, (maxOfWidth(s.startWidth)-(s.lastStart-lowest))/2)
	entries := s.size / (s.startWidth + s.lengthWidth)

	var list listBytes
	if s.form == offsetsLeaf {
		list.putOffsets(words, base, s.startWidth)
		members = entries
	} else {
		list.putRuns(words, base, s)
		members = layout.CountMembers(words)
	}
	copy(page[payloadAt:], list[:s.size])
	page[startWidthAt], page[lengthWidthAt] = byte(s.startWidth), byte(s.lengthWidth)
	setEntries(page, entries)
	page.SetWord(baseAt/8, base)
	page.SetWord(topAt/8, newColumn(page, payloadAt, s.startWidth, s.startWidth+s.lengthWidth).at(entries-1))
	return members
}

func encodeBitmap(page *memory.Page, words []layout.Word) {
	first := words[0].First()
	setEntries(page, words[len(words)-1].Last()-first+1)
	page.SetWord(baseAt/8, 64*first)
	for _, word := range words {
		bits, length := word.StretchAt(word.First())
		for n := range length {
			page.SetWord(payloadAt/8+word.First()-first+n, bits)
		}
	}
}

// listBytes is the payload of a list while it is written from left to right. Each number is
// stored as 8 bytes, of which the next number overwrites those beyond its width. So there must
// be room for 8 bytes after the last.
type listBytes [payloadSize + 8]byte

func (b *listBytes) put(off, x uint64) { le.PutUint64(b[off:off+8], x) }

func (b *listBytes) putOffsets(words []layout.Word, base, width uint64) {
	var off uint64
	for _, word := range words {
		start := 64*word.First() - base
		if word.IsFill() {
			for n := range word.Count() {
				b.put(off, start+n)
				off += width
			}
			continue
		}
		for rest := word.Bits; rest != 0; rest &= rest - 1 {
			b.put(off, start+uint64(bits.TrailingZeros64(rest)))
			off += width
		}
	}
}

// putRuns joins the runs that meet at the edge of a word.
func (b *listBytes) putRuns(words []layout.Word, base uint64, s shape) {
	var off uint64
	put := func(r run) {
		b.put(off, r.first-base)
		b.put(off+s.startWidth, r.last-r.first)
		off += s.startWidth + s.lengthWidth
	}
	open := run{words[0].Lowest(), words[0].Lowest() - 1}
	for _, word := range words {
		for word.Bits != 0 {
			first := word.Lowest()
			if first != open.last+1 {
				put(open)
				open.first = first
			}
			var length uint64
			length, word = word.CutRun()
			open.last = first + length - 1
		}
	}
	put(open)
}

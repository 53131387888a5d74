package tree

import (
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// maxLeafWords is the most words and fills that a leaf decodes to. A run decodes to as many as
// three only if it is long, and a leaf that is full of long runs needs four bytes for each.
const maxLeafWords = layout.WordsPerRun * payloadSize / 4

// A leaf is the header of a page of members, read once and found to fit the page. Its
// entries are ascending: members, runs, or words of bits. list.go has the first two forms,
// and bitmap.go the third.
type leaf struct {
	page *memory.Page
	form kind
	n    uint64 // the number of entries, at least 1
	base uint64 // the position that they count from

	startWidth, lengthWidth uint64 // of a list
}

// read takes up a page, and reports false if that is no leaf.
func (l *leaf) read(page *memory.Page) bool {
	l.page, l.form, l.n, l.base = page, kindOf(page), entriesOf(page), page.Word(baseAt/8)
	l.startWidth, l.lengthWidth = uint64(page[startWidthAt]), uint64(page[lengthWidthAt])
	if l.form == bitsLeaf {
		return l.n-1 < bitmapWords && l.base%64 == 0 && l.base/64+l.n-1 <= layout.AllBits/64
	}
	lengthFits := l.form == offsetsLeaf && l.lengthWidth == 0 || l.form == runsLeaf && l.lengthWidth-1 < 8
	return lengthFits && l.startWidth-1 < 8 && l.n > 0 && l.n*l.stride() <= payloadSize
}

// size returns how many bytes of the payload are in use.
func (l *leaf) size() uint64 {
	if l.form == bitsLeaf {
		return 8 * l.n
	}
	return l.n * l.stride()
}

func (l *leaf) contains(pos uint64) bool {
	if l.form == bitsLeaf {
		return l.bitmapWord(pos/64)>>(pos%64)&1 != 0
	}
	return l.lastRunHas(l.runsUpTo(pos), pos)
}

// word returns the bits of the word at.
func (l *leaf) word(at uint64) uint64 {
	if l.form == bitsLeaf {
		return l.bitmapWord(at)
	}
	return l.listWord(l.runsUpTo(64*at+63), at)
}

// rank returns the number of members up to and including pos.
func (l *leaf) rank(pos uint64) uint64 {
	if l.form == bitsLeaf {
		return l.bitmapRank(pos)
	}
	return l.listRank(pos)
}

// member returns the one that has exactly rank smaller ones in the leaf.
func (l *leaf) member(rank uint64) (pos uint64, ok bool) {
	if l.form == bitsLeaf {
		return l.bitmapMember(rank)
	}
	return l.listMember(rank)
}

// extent returns the lowest and the highest position that entry i can stand for.
func (l *leaf) extent(i uint64) run {
	if l.form == bitsLeaf {
		return run{l.base + 64*i, l.base + 64*i + 63}
	}
	return l.run(i)
}

// highest returns the highest member.
func (l *leaf) highest() uint64 {
	if l.form == bitsLeaf {
		return layout.Word{At: l.base/64 + l.n - 1, Bits: l.entryBits(l.n - 1)}.Highest()
	}
	return l.run(l.n - 1).last
}

// entriesIn returns the entries i … j-1 that reach into a range. Those at both ends are not empty.
func (l *leaf) entriesIn(r run) (i, j uint64) {
	if l.form == bitsLeaf {
		return l.bitmapEntriesIn(r)
	}
	return l.listEntriesIn(r)
}

// appendWords appends the words and fills of the entries i … j-1, without what lies outside
// a range. It reports false if the entries are not ascending, or do not reach into the range.
func (l *leaf) appendWords(words []layout.Word, i, j uint64, within run) (_ []layout.Word, ok bool) {
	switch {
	case i >= j:
		return words, true
	case l.form == bitsLeaf:
		return l.appendBitmap(words, i, j, within), true
	case l.form == offsetsLeaf:
		return l.appendOffsets(words, i, j, within)
	}
	return l.appendRuns(words, i, j, within)
}

// appendAll appends every word and fill. It reports false unless they are ascending and lie
// within a range.
func (l *leaf) appendAll(words []layout.Word, within run) (_ []layout.Word, ok bool) {
	before := len(words)
	words, ok = l.appendWords(words, 0, l.n, run{0, layout.AllBits})
	own := words[before:]
	return words, ok && len(own) > 0 && own[0].Lowest() >= within.first && own[len(own)-1].Highest() <= within.last
}

// hasRightEnd reports whether the header agrees with the last entry, which searches rely on.
func (l *leaf) hasRightEnd() bool {
	if l.form == bitsLeaf {
		return l.entryBits(l.n-1) != 0
	}
	return l.top() == l.starts().at(l.n-1) && l.base+l.top() >= l.base
}

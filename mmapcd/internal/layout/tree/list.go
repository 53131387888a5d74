package tree

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A list is a leaf of offsets or of runs. Each entry has a start, which is a distance from
// the base. In a leaf of runs the start is followed by the number of further members. A leaf
// of offsets is the same with no bytes for that number, so each of its runs has one member.

// minListEntries is how many members a leaf of offsets holds at the greatest width.
const minListEntries = payloadSize / 8

// A run is the positions first … last.
type run struct{ first, last uint64 }

func (l *leaf) stride() uint64 { return l.startWidth + l.lengthWidth }

func (l *leaf) starts() column { return newColumn(l.page, payloadAt, l.startWidth, l.stride()) }

// lengths is only for a leaf of runs.
func (l *leaf) lengths() column {
	return newColumn(l.page, payloadAt+l.startWidth, l.lengthWidth, l.stride())
}

func (l *leaf) run(i uint64) run {
	first := l.base + l.starts().at(i)
	if l.form == offsetsLeaf {
		return run{first, first}
	}
	return run{first, first + l.lengths().at(i)}
}

// top returns the start of the last entry. The header has a copy of it, so that a search
// can interpolate without a cache miss at the end of the page.
func (l *leaf) top() uint64 { return l.page.Word(topAt / 8) }

// runsUpTo returns the number of entries that start at or before pos.
func (l *leaf) runsUpTo(pos uint64) uint64 {
	starts, start := l.starts(), pos-l.base
	lowest := starts.at(0)
	switch {
	case pos < l.base || start < lowest:
		return 0
	case start >= l.top():
		return l.n
	}
	return 1 + starts.search(start, l.n, firstGuess(start, lowest, l.top(), l.n))
}

// touch reads the cache line in which a search for pos will begin.
func (l *leaf) touch(pos uint64) uint64 {
	if l.form == bitsLeaf {
		return l.bitmapWord(pos / 64)
	}
	starts := l.starts()
	return starts.at(firstGuess(pos-l.base, starts.at(0), l.top(), l.n).index)
}

func (l *leaf) listWord(at uint64) (bits uint64) {
	for i := l.runsUpTo(64*at + 63); i > 0; i-- {
		r := l.run(i - 1)
		if r.last/64 < at {
			break
		}
		bits |= layout.Mask(at, r.first, r.last)
	}
	return bits
}

func (l *leaf) listRank(pos uint64) (n uint64) {
	runs := l.runsUpTo(pos)
	if l.form == offsetsLeaf || runs == 0 {
		return runs
	}
	lengths := l.lengths()
	for i := range runs - 1 {
		n += lengths.at(i)
	}
	r := l.run(runs - 1)
	return runs + n + min(r.last, pos) - r.first
}

func (l *leaf) listMember(rank uint64) (pos uint64, ok bool) {
	if l.form == offsetsLeaf {
		return l.run(min(rank, l.n-1)).first, rank < l.n
	}
	lengths := l.lengths()
	for i := range l.n {
		further := lengths.at(i)
		if rank <= further {
			return l.run(i).first + rank, true
		}
		rank -= further + 1
	}
	return 0, false
}

func (l *leaf) listEntriesIn(r run) (i, j uint64) {
	i = l.runsUpTo(r.first)
	if i > 0 && l.run(i-1).last >= r.first {
		i--
	}
	return i, l.runsUpTo(r.last)
}

// appendOffsets has no branch on whether a member starts a new word, which cannot be predicted.
func (l *leaf) appendOffsets(words []layout.Word, i, j uint64, within run) (_ []layout.Word, ok bool) {
	words = slices.Grow(words, int(j-i))
	room, starts := words[len(words):][:j-i], l.starts()
	pos := l.base + starts.at(i)
	if pos < within.first {
		return words, false
	}
	filled, bits := uint64(0), uint64(1)<<(pos%64)
	room[0] = layout.Word{At: pos / 64, Bits: bits}
	for i++; i < j; i++ {
		next := l.base + starts.at(i)
		if next <= pos {
			return words, false
		}
		isNew := layout.OneIf(next/64 != pos/64)
		filled += isNew
		pos, bits = next, bits&(isNew-1)|1<<(next%64)
		room[filled] = layout.Word{At: pos / 64, Bits: bits}
	}
	return words[:len(words)+int(filled)+1], pos <= within.last
}

func (l *leaf) appendRuns(words []layout.Word, i, j uint64, within run) (_ []layout.Word, ok bool) {
	starts, lengths := l.starts(), l.lengths()
	own := words[len(words):] // so that a damaged run cannot join a word of an earlier leaf
	var previousLast uint64
	for at := i; at < j; at++ {
		first := l.base + starts.at(at)
		last := first + lengths.at(at)
		from, to := max(first, within.first), min(last, within.last)
		if from > to || at > i && first <= previousLast {
			return words, false
		}
		own, previousLast = layout.AppendRun(own, from, to), last
	}
	return append(words, own...), true
}

// A listWriter builds a list from ascending runs that are known to fit.
type listWriter struct {
	shape
	base, top uint64
	used      uint64
	// payload has room for the 8 bytes that are stored for the last number. The bytes of a
	// store that are beyond its number are zero, and the next store overwrites them.
	payload [payloadSize + 8]byte
}

func (w *listWriter) addMember(pos uint64) {
	w.top = pos - w.base
	le.PutUint64(w.payload[w.used:], w.top)
	w.used += w.startWidth
}

func (w *listWriter) addRun(r run) {
	w.addMember(r.first)
	le.PutUint64(w.payload[w.used:], r.last-r.first)
	w.used += w.lengthWidth
}

// encodeList fills a page with words that have been found to fit a shape.
func encodeList(page *memory.Page, s shape, words []layout.Word) {
	// The base lies in the middle of what the width can reach, so that later members can be
	// added at either end without packing the leaf again.
	lowest, highest := words[0].Lowest(), words[len(words)-1].Highest()
	reach := maxOfWidth(s.startWidth)
	w := listWriter{shape: s, base: lowest - min(lowest, (reach-min(reach, highest-lowest))/2)}
	if s.form == offsetsLeaf {
		w.addMembers(words)
	} else {
		w.addRuns(words)
	}
	begin(page, s.form)
	page[startWidthAt], page[lengthWidthAt] = byte(s.startWidth), byte(s.lengthWidth)
	setEntries(page, w.used/(s.startWidth+s.lengthWidth))
	page.SetWord(baseAt/8, w.base)
	page.SetWord(topAt/8, w.top)
	copy(page[payloadAt:], w.payload[:w.used])
}

func (w *listWriter) addMembers(words []layout.Word) {
	for _, word := range words {
		if word.IsFill() {
			for n := range word.Count() {
				w.addMember(word.Lowest() + n)
			}
			continue
		}
		for ; word.Bits != 0; word.Bits &= word.Bits - 1 {
			w.addMember(word.Lowest())
		}
	}
}

// addRuns joins the runs that meet at the edge of a word.
func (w *listWriter) addRuns(words []layout.Word) {
	open := run{words[0].Lowest(), words[0].Lowest() - 1}
	for _, word := range words {
		for word.Bits != 0 {
			first := word.Lowest()
			if first != open.last+1 {
				w.addRun(open)
				open.first = first
			}
			var length uint64
			length, word = word.CutRun()
			open.last = first + length - 1
		}
	}
	w.addRun(open)
}

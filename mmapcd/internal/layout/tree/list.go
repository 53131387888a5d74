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
	var s search
	l.beginSearch(&s, pos)
	s.correct(l.starts())
	return l.finishSearch(&s, pos)
}

// beginSearch and finishSearch are the first and the last step of runsUpTo.
func (l *leaf) beginSearch(s *search, pos uint64) {
	s.begin(pos-l.base, l.starts().at(0), l.top(), l.n)
}

func (l *leaf) finishSearch(s *search, pos uint64) uint64 {
	starts := l.starts()
	if pos < l.base {
		return 0
	}
	i := s.finish(starts)
	return i + layout.OneIf(starts.at(i) <= s.x)
}

// lastRunHas reports whether pos is in the last of the runs that start at or before it.
func (l *leaf) lastRunHas(runs, pos uint64) bool { return runs > 0 && pos <= l.run(runs-1).last }

// listWord returns the bits of the word at, given the number of runs that start before its end.
func (l *leaf) listWord(runs, at uint64) (bits uint64) {
	for i := runs; i > 0; i-- {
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
	i, j = 0, l.n
	if r.first > l.run(0).first {
		i = l.runsUpTo(r.first)
		i -= layout.OneIf(l.lastRunHas(i, r.first))
	}
	if r.last < l.base+l.top() {
		j = l.runsUpTo(r.last)
	}
	return i, j
}

func (l *leaf) appendOffsets(words []layout.Word, i, j uint64, within run) (_ []layout.Word, ok bool) {
	if l.run(i).first < within.first || l.run(j-1).first > within.last {
		return words, false
	}
	words = slices.Grow(words, int(j-i))
	n := decodeOffsets(words[len(words):][:j-i], l.page, payloadAt+(i+1)*l.startWidth-8, l.startWidth, l.base)
	return words[:len(words)+n], n > 0
}

// decodeOffsets turns len(dst) offsets into words, and returns how many those are, or 0 if the
// offsets are not ascending. off is where the load for the first starts, as in a column. Whole
// reads spend most of their time here, so it keeps to few enough variables to have all in registers.
//
//go:noinline
func decodeOffsets(dst []layout.Word, page *memory.Page, off, width, base uint64) int {
	shift := (64 - 8*width) % 64
	end, pos := off+uint64(len(dst))*width, base+page.Load(off)>>shift
	dst[0] = layout.WordOf(pos)
	n := 1
	for off += width; off < end; off += width {
		next := base + page.Load(off)>>shift
		switch {
		case next > pos|63:
			dst[n] = layout.WordOf(next)
			n++
		case next > pos:
			dst[n-1].Bits |= 1 << (next % 64)
		default:
			return 0
		}
		pos = next
	}
	return n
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

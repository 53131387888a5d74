package direct

import (
	"fmt"
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

func (s *Set) Lookup() layout.Lookup {
	if s.IsPlain() {
		return (*dict.Plain)(&s.Dict)
	}
	return &s.Dict
}

func (s *Set) ContainsEach(xs []uint64, first uint64, found []bool) {
	s.prefetch(xs, first)
	if s.IsPlain() {
		work := takeScratch()
		s.Dict.ContainsEach(&work.Batch, xs, first, found)
		scratches.Put(work)
		return
	}
	s.fetch(xs, first, false)
	for n, x := range xs {
		found[n] = s.Contains(x - first)
	}
}

// fetch brings the cells of some elements into the cache. For writing that pays
// even for one, as it spares a fault in the mapping for each mate.
func (s *Set) fetch(xs []uint64, first uint64, forWriting bool) {
	if len(xs) <= layout.TinyBatch && !forWriting {
		return
	}
	work := takeScratch()
	for _, x := range xs {
		work.Add(dict.Index(x - first))
	}
	s.fetchBatch(work, len(xs), forWriting)
}

// fetchBatch fetches the n cells of a batch, and releases work. Writing
// to them may move the barrier past as many others, so it fetches those too.
func (s *Set) fetchBatch(work *scratch, n int, forWriting bool) {
	s.Fetch(&work.Batch, forWriting)
	if forWriting {
		k := s.Barrier()
		s.FetchPlaces(&work.Batch, k+1-min(k, uint64(n)), k, true)
	}
	scratches.Put(work)
}

func (s *Set) Read(words []layout.Word) {
	if len(words) <= layout.TinyBatch {
		for n := range words {
			words[n].Bits = s.Word(words[n].At)
		}
		return
	}
	work := takeScratch()
	for len(words) > 0 {
		words = words[s.readSome(words, work):]
	}
	scratches.Put(work)
}

// readSome reads the words of up to a batch of cells, and returns how many. It
// reads each cell once, without branching on where its words end.
func (s *Set) readSome(words []layout.Word, work *scratch) int {
	words = words[:min(len(words), layout.BatchWords)]
	cells, previous := uint(0), ^uint64(0)
	for n, word := range words {
		next := cells + uint(layout.OneIf(word.At/4 != previous))
		if next > layout.BatchSize {
			words = words[:n]
			break
		}
		cells, previous = next, word.At/4
		work.indices[uint8(cells-1)], work.cellOf[n%layout.BatchWords] = previous+1, uint8(cells-1)
	}
	k, last := s.Barrier(), s.Cells()
	for n, p := range s.Mates(&work.Batch, work.indices[:cells]) {
		if i, value := work.indices[n], &work.values[n]; i > last {
			*value = s.Dict.Read(i).Words()
		} else if p > k {
			value[0], value[1], value[2], value[3] = s.Words(i, p)
		} else {
			*value = [4]uint64{}
		}
	}
	for n := range words {
		words[n].Bits = work.values[work.cellOf[n%layout.BatchWords]][words[n].At%4]
	}
	return len(words)
}

// put stores the nonzero words of a_i from dst[n] on, and returns the new n.
// It has no branches, since which words are zero cannot be predicted.
func put(dst *layout.Words, n uint, i, w0, w1, w2, w3 uint64) uint {
	at := (i - 1) * 4
	dst[n%layout.BatchWords] = layout.Word{At: at, Bits: w0}
	n += uint(layout.OneIf(w0 != 0))
	dst[n%layout.BatchWords] = layout.Word{At: at + 1, Bits: w1}
	n += uint(layout.OneIf(w1 != 0))
	dst[n%layout.BatchWords] = layout.Word{At: at + 2, Bits: w2}
	n += uint(layout.OneIf(w2 != 0))
	dst[n%layout.BatchWords] = layout.Word{At: at + 3, Bits: w3}
	return n + uint(layout.OneIf(w3 != 0))
}

func (s *Set) putTail(dst *layout.Words, n uint) uint {
	w := s.Dict.Read(s.Tail()).Words()
	return put(dst, n, s.Tail(), w[0], w[1], w[2], w[3])
}

func (s *Set) ReadCells(cells []uint64, dst *layout.Words) []layout.Word {
	withTail := len(cells) > 0 && cells[len(cells)-1] == s.Cells()
	work := takeScratch()
	indices := work.indices[:len(cells)-int(layout.OneIf(withTail))]
	for at := range indices {
		indices[at] = cells[at] + 1
	}
	mates, occupied, k := s.Mates(&work.Batch, indices), 0, s.Barrier()
	for at, p := range mates {
		indices[occupied], mates[occupied] = indices[at], p
		occupied += int(layout.OneIf(p > k))
	}
	var n uint
	for at, i := range indices[:occupied] {
		w0, w1, w2, w3 := s.Words(i, mates[at])
		if w0|w1|w2|w3 == 0 {
			s.failEmpty(i)
			break
		}
		n = put(dst, n, i, w0, w1, w2, w3)
	}
	scratches.Put(work)
	if withTail {
		n = s.putTail(dst, n)
	}
	return dst[:n]
}

// ReadStretch does not check cells that it returns in place. If damage has emptied one,
// the caller finds that when it compares the members with the count.
func (s *Set) ReadStretch(at uint64, dst []uint64) []uint64 {
	plain := s.PlainWords()
	if at < uint64(len(plain)) && len(dst) <= len(plain[at:]) {
		return plain[at:][:len(dst)]
	}
	s.decodeStretch(at, dst)
	return dst
}

func (s *Set) decodeStretch(at uint64, bits []uint64) {
	for len(bits) > 0 {
		whole := min(uint64(len(bits))/4, s.Cells()-min(at/4, s.Cells())) * 4
		if at%4 != 0 || whole == 0 { // a part of a cell, the tail, or beyond
			bits[0] = s.Word(at)
			at, bits = at+1, bits[1:]
			continue
		}
		work := takeScratch()
		if damaged := s.ReadValues(&work.Batch, at/4+1, bits[:whole]); damaged != 0 {
			s.failEmpty(damaged)
		}
		scratches.Put(work)
		at, bits = at+whole, bits[whole:]
	}
}

func (s *Set) failEmpty(i uint64) {
	s.file.Fail(fmt.Errorf("%w: cell %d counts as occupied but has no member", format.ErrCorrupt, i))
}

func (s *Set) Places() uint64 { return s.Occupied() + 1 }

func (s *Set) Scan(from, to uint64, dst *layout.Words) []layout.Word {
	if advice.IsLongRead(from) { // the mates are all over the file
		s.ReadAhead()
	}
	withTail := to == s.Places()
	work := takeScratch()
	right := work.indices[:int(to-from)-int(layout.OneIf(withTail))]
	for at := range right {
		right[at] = s.Cells() - from - uint64(at)
	}
	var n uint
	for at, i := range s.Mates(&work.Batch, right) {
		w0, w1, w2, w3 := s.Words(i, right[at])
		if w0|w1|w2|w3 == 0 {
			s.failEmpty(i)
			break
		}
		n = put(dst, n, i, w0, w1, w2, w3)
	}
	scratches.Put(work)
	if withTail {
		n = s.putTail(dst, n)
	}
	return dst[:n]
}

// ReadAhead asks for about as many pages as the occupied cells can lie on.
func (s *Set) ReadAhead() {
	if s.hasReadAhead {
		return
	}
	s.hasReadAhead = true
	budget := int64(s.Occupied()) * format.PageSize
	s.file.ReadAhead(span(s.Barrier()+1, s.Cells()), budget)
	s.file.ReadAhead(span(1, s.Barrier()), budget)
}

func (s *Set) Sum() (sum uint64, kept bool) { return 0, false }

func (s *Set) Try(rng *rand.Rand, _ uint64) (pos uint64, ok bool) {
	i, v := s.At(s.Barrier() + 1 + rng.Uint64N(s.Places()))
	b := rng.Uint64N(format.CellBits)
	return dict.Start(i) + b, v.Has(b)
}

func (s *Set) Vacant() (pos uint64, ok bool) {
	i, ok := s.Dict.Vacant()
	return dict.Start(i), ok
}

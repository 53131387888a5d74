package direct

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
)

func (s *Set) SetEditor(e layout.Editor) { s.editor = e }

func (s *Set) InsertEach(xs []uint64, first uint64, added []bool) (n uint64) {
	s.fetch(xs, first, true)
	for at, x := range xs {
		added[at] = s.Insert(x - first)
		n += layout.OneIf(added[at])
	}
	return n
}

func (s *Set) Apply(op layout.Op, words []layout.Word) (change uint64) {
	if len(words) > layout.TinyBatch {
		work, cells := takeScratch(), 0
		for at, word := range words {
			if at == 0 || word.At/4 != words[at-1].At/4 {
				work.Add(word.At/4 + 1)
				cells++
			}
		}
		s.fetchBatch(work, cells, op != layout.Unset)
	}
	for len(words) > 0 {
		var inCell uint64
		words, inCell = s.ApplyWords(op, words)
		change += inCell
	}
	return change
}

func (s *Set) Pop() (pos uint64, ok bool) {
	// A caller that has popped this often is in a loop, and will want the next cells.
	s.pops++
	if s.pops%layout.BatchSize == 0 {
		work := takeScratch()
		s.FetchPlaces(&work.Batch, s.Barrier()+1, s.Barrier()+layout.BatchSize, false)
		scratches.Put(work)
	}
	return s.Dict.Pop()
}

func (s *Set) Finish(count uint64) error { return s.checkCount(count) }

// minReservedBytes is the size of the shortest range for which Reserve asks the system.
// Asking takes several system calls, and a shorter range that fills the disk is soon undone.
const minReservedBytes = 64 * format.PageSize

// Reserve counts the cells of the range that lie in holes. They are empty now,
// and each needs its own bytes and a mate from just left of the barrier.
func (s *Set) Reserve(from, to uint64) error {
	first, last := dict.Index(from), dict.Index(to)
	own := span(first, last)
	if own.Len() < minReservedBytes {
		return nil
	}
	need, k := s.file.Holes(own), s.Barrier()
	lowestMate := k + 1 - min(uint64(need)/format.CellSize, k)
	need += s.file.Holes(span(lowestMate, min(k, first-1)))
	need += s.file.Holes(span(max(lowestMate, last+1), k))
	return s.file.Reserve(need)
}

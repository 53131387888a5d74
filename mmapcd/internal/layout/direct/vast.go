package direct

import (
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
)

// vastCells is the size of a universe of 2^36, in cells. Reading a hole through the
// mapping costs a fault, and a page table that stays until the file is closed; on tmpfs
// it also allocates the page. Up to this size the page tables take at most 16 MiB.
// Beyond it they could add up to gigabytes.
const vastCells = 1 << 28

// A vast set is a Set of more than vastCells cells. Its lookups and deletions go to cells
// that may never have been written, so each first asks the file whether the cell is on a
// page of zeros. Such a cell is empty, since it has no mate, and need not be touched.
type vast struct{ *Set }

// A holeFilter asks the file about the cells of one batch, once for a series of them
// that lie on the same page.
type holeFilter struct {
	set   *Set
	page  int64 // the last that it has asked about, or -1
	blank bool
}

func (v vast) newHoleFilter() holeFilter { return holeFilter{set: v.Set, page: -1} }

// mustRead reports whether cell i, counting from 1, may be occupied.
func (f *holeFilter) mustRead(i uint64) bool {
	s := f.set
	if i > dict.Index(s.Size()-1) {
		return false
	}
	// A cell right of the barrier has been written, unless the file is damaged. It is read
	// in any case, so that a vast set treats such damage as any other set does.
	if s.Barrier() < i && i <= s.Cells() {
		return true
	}
	if off := span(i, i).Start; off/format.PageSize != f.page {
		f.page, f.blank = off/format.PageSize, s.file.IsBlank(off)
	}
	return !f.blank
}

func (v vast) Lookup() layout.Lookup { return v }

func (v vast) Contains(pos uint64) bool {
	filter := v.newHoleFilter()
	return filter.mustRead(dict.Index(pos)) && v.Set.Contains(pos)
}

func (v vast) ContainsEach(xs []uint64, first uint64, found []bool) {
	filter := v.newHoleFilter()
	candidates := make([]uint64, 0, layout.BatchSize)
	for n, x := range xs {
		found[n] = filter.mustRead(dict.Index(x - first))
		if found[n] {
			candidates = append(candidates, x)
		}
	}
	v.prefetch(candidates, first)
	v.fetch(candidates, first, false)
	for n, x := range xs {
		found[n] = found[n] && v.Set.Contains(x-first)
	}
}

func (v vast) Read(words []layout.Word) {
	work := layout.TakeScratch()
	defer work.Release()
	filter := v.newHoleFilter()
	for batch := range slices.Chunk(words, layout.BatchSize) {
		candidates, indices := work.Words[:0], work.Numbers[:0]
		for n, word := range batch {
			batch[n].Bits = 0
			if filter.mustRead(word.At/4 + 1) {
				candidates, indices = append(candidates, word), append(indices, uint64(n))
			}
		}
		v.Set.Read(candidates)
		for n, word := range candidates {
			batch[indices[n]].Bits = word.Bits
		}
	}
}

func (v vast) ReadCells(cells []uint64, dst *layout.Words) []layout.Word {
	filter := v.newHoleFilter()
	candidates := make([]uint64, 0, layout.BatchSize)
	for _, cell := range cells {
		if filter.mustRead(cell + 1) {
			candidates = append(candidates, cell)
		}
	}
	return v.Set.ReadCells(candidates, dst)
}

func (v vast) Apply(op layout.Op, words []layout.Word) uint64 {
	if op != layout.Unset {
		return v.Set.Apply(op, words)
	}
	work := layout.TakeScratch()
	defer work.Release()
	filter := v.newHoleFilter()
	candidates := work.Words[:0]
	for _, word := range words {
		if filter.mustRead(word.At/4 + 1) {
			candidates = append(candidates, word)
		}
	}
	return v.Set.Apply(op, candidates)
}

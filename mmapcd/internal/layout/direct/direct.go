// Package direct is the layout of format version 1: the choice dictionary laid
// straight over a sparse file. The places are the cells right of the barrier
// from A[N] down, and then the tail.
package direct

import (
	"fmt"
	"sync"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A Set is a [layout.Layout].
type Set struct {
	dict.Dict
	file         layout.File
	editor       layout.Editor
	pops         uint
	hasReadAhead bool // ReadAhead has been called
}

// Open takes up a set of n positions, and makes the checks that take constant
// time. If they fail, the result is good only for Clear and Repair.
func Open(file layout.File, n uint64) (layout.Layout, error) {
	s := &Set{file: file}
	s.Place(*file.Memory(), n)
	var err error
	if s.Load() {
		err = s.checkCount(file.Count())
	} else {
		err = fmt.Errorf("%w: the barrier %d is out of range for %d cells", format.ErrCorrupt, s.Barrier(), s.Cells())
	}
	if s.Cells() > vastCells {
		return vast{s}, err
	}
	return s, err
}

// Empty returns the start of the body of an empty set, and the file's length.
func Empty(n uint64) (start []byte, size int64) { return dict.Empty(n), format.FileSize(n) }

// DiskSpace estimates what a set takes whose members lie in so many cells on so
// many pages. Most occupied cells need a mate as well.
func DiskSpace(cells, pages uint64) uint64 { return pages*format.PageSize + cells*format.CellSize }

func (s *Set) Traits() layout.Traits {
	return layout.Traits{CellShift: 2, MissesPerWord: 4, PlacesPerMiss: 8, Flat: true}
}

func (s *Set) checkCount(count uint64) error {
	if count < s.Occupied() || count > s.Size()-s.Barrier()*format.CellBits {
		return fmt.Errorf("%w: the count of %d members does not fit %d occupied cells", format.ErrCorrupt, count, s.Occupied())
	}
	return nil
}

// span returns the bytes of the file that hold cells from … to.
func span(from, to uint64) memory.Span {
	return memory.Span{Start: format.HeaderSize + int64(from-1)*format.CellSize, End: format.HeaderSize + int64(to)*format.CellSize}
}

// A scratch is the working memory for one call on a batch.
type scratch struct {
	dict.Batch
	indices [layout.BatchSize]uint64
	values  [layout.BatchSize][4]uint64
	cellOf  [layout.BatchWords]uint8 // for each word, which of the indices
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func takeScratch() *scratch { return scratches.Get().(*scratch) }

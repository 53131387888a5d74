package mmapcd

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Compact gives the pages that hold no member back to the disk, and zeroes the
// unused cells of the others. After [Set.Clear] that erases all the old members
// from the file. It needs no free space and is safe against crashes. It costs
// by the disk space that the file takes, and readers wait meanwhile.
func (s *Set) Compact() error {
	return s.Update(func(t *Tx) error {
		left := t.span(1, t.dict.Barrier()+1) // one more, as it may be the tail
		return withPath(s.path, t.writer.Sweep(left, func(off int64, page []byte) bool {
			header := max(format.HeaderSize-off, 0)
			return t.dict.Scrub(uint64(off+header-format.HeaderSize)/format.CellSize+1, memory.Cells(page[header:]))
		}))
	})
}

package dict

import "github.com/cdfile/cdfile/mmapcd/internal/memory"

// A lookup in a large set waits for memory twice: for the cell, then for its
// mate. The loops here have no load that depends on the one before, so the
// processor overlaps those waits across a batch.

// BatchSize is the most positions that a batch may have: enough to keep the
// memory system busy, few enough to stay in the cache.
const BatchSize = 128

// PrepareWrites brings into the cache what writing to some positions needs.
func (d *Dict) PrepareWrites(positions []uint64) {
	var cells [BatchSize]*memory.Cell
	var indices [BatchSize]uint64
	n := 0
	for _, pos := range positions {
		if i := Index(pos); i <= d.cells {
			indices[n], cells[n] = i, d.Mem.Write(d.Offset(i))
			n++
		}
	}
	var pointers [BatchSize]uint64
	for c, cell := range cells[:n] {
		pointers[c] = cell.Word(pointerWord)
	}
	mates := 0
	for c, j := range pointers[:n] {
		if d.across(indices[c], j) {
			cells[mates] = d.Mem.Read(d.Offset(j))
			mates++
		}
	}
	for _, cell := range cells[:mates] {
		d.sink += cell.Word(pointerWord)
	}
}

// ContainsBatch is Contains for several positions, which may be n or more.
func (d *Dict) ContainsBatch(positions []uint64, found []bool) {
	for c, pos := range positions {
		found[c] = pos < d.n && d.Contains(pos)
	}
}

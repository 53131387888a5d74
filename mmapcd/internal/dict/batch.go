package dict

import "github.com/cdfile/cdfile/mmapcd/internal/memory"

// Reaching a value in a large set waits for memory twice: for the cell, then
// for its mate. The loops here have no load or branch that depends on the load
// before, so the processor overlaps those waits across a batch.

// BatchSize is the most that a batch may have: enough to keep the memory system
// busy, few enough to stay in the cache.
const BatchSize = 256

// A Batch collects indices whose values are about to be needed.
type Batch struct {
	indices  [BatchSize]uint64
	cells    [BatchSize]*memory.Cell
	pointers [BatchSize]uint64
	n        int
}

// Add adds an index, of up to BatchSize. It need not be one of 1 … N.
func (b *Batch) Add(i uint64) {
	b.indices[b.n%BatchSize] = i
	b.n++
}

// Fetch brings the cells of a batch and their mates into the cache, and empties
// the batch. With forWriting it does not read them from the file's mapping.
func (d *Dict) Fetch(b *Batch, forWriting bool) {
	n := 0
	for _, i := range b.indices[:b.n] {
		b.indices[n%BatchSize] = i
		n += int(oneIf(i-1 < d.cells))
	}
	for range 2 {
		for at, i := range b.indices[:n] {
			if forWriting {
				b.cells[at] = d.Mem.Write(i)
			} else {
				b.cells[at] = d.Mem.Read(i)
			}
		}
		for at, cell := range b.cells[:n] {
			b.pointers[at] = cell.Word(pointerWord)
		}
		mates := 0
		for at, j := range b.pointers[:n] {
			across := d.across(b.indices[at], j)
			b.indices[mates%BatchSize] = j
			mates += int(oneIf(across))
		}
		n = mates
	}
	b.n = 0
}

// FetchPlaces is Fetch for the indices from … to, which may be at most
// BatchSize.
func (d *Dict) FetchPlaces(b *Batch, from, to uint64, forWriting bool) {
	for i := from; i <= to; i++ {
		b.Add(i)
	}
	d.Fetch(b, forWriting)
}

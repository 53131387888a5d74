package dict

import (
	"math/bits"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// This file is Read, cut down to the one word that a lookup needs. It has masks
// where Mate has branches, which would be guessed wrong half the time and keep
// the processor from starting on the next lookup. Cells count from 0 here, and
// cell 0 is read in place of one that cannot be a mate.

// Contains reads one bit. Any position will do.
func (d *Dict) Contains(pos uint64) bool {
	at := pos / format.CellBits
	if at >= uint64(len(d.plain)) {
		return d.Read(at + 1).Has(pos)
	}
	own := &d.plain[at]
	j := own.Word(pointerWord) - 1
	if at >= d.k {
		across := onesIfBelow(j, d.k)
		lent := across & onesIfBelow(d.plainCell(j&across).Word(pointerWord)^(at+1), 1)
		return own.Word(pos/64)&^lent&(1<<(pos%64)) != 0
	}
	across := onesIfBelow(j-d.k, d.cells-d.k)
	mate := d.plainCell(j & across)
	mated := across & onesIfBelow(mate.Word(pointerWord)^(at+1), 1)
	if pos&128 != 0 {
		own = mate
	}
	return own.Word(pos/64%2)&mated&(1<<(pos%64)) != 0
}

// ContainsEach sets found[n] to Contains(xs[n]-first), for up to BatchSize
// positions, with their cache misses overlapped. It needs IsPlain, and
// borrows the room in an empty batch.
func (d *Dict) ContainsEach(b *Batch, xs []uint64, first uint64, found []bool) {
	var room [BatchSize]uint64
	indices, found := room[:len(xs)], found[:len(xs)]
	for n, x := range xs {
		indices[n] = Index(x - first)
	}
	k, cells := d.k, d.cells
	for n, p := range d.Mates(b, indices)[:len(xs)] {
		pos, i := xs[n]-first, indices[n]
		if i > cells {
			found[n] = d.Contains(pos)
			continue
		}
		inMate := ^onesIfBelow(k, i) & -(pos / 128 % 2)
		word := d.plainCell((i ^ (i^p)&inMate) - 1).Word(pos / 64 &^ (inMate & 2))
		found[n] = word&onesIfBelow(k, p)&(1<<(pos%64)) != 0
	}
}

func (d *Dict) readPointers(cells, pointers []uint64) {
	pointers = pointers[:len(cells)]
	for n, at := range cells {
		pointers[n] = d.plainCell(at).Word(pointerWord)
	}
}

func onesIfBelow(a, b uint64) uint64 {
	_, borrow := bits.Sub64(a, b, 0)
	return -borrow
}

// plainCell is &d.plain[at], for an index that has been checked already.
func (d *Dict) plainCell(at uint64) *memory.Cell {
	return (*memory.Cell)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(d.plain)), at*format.CellSize))
}

// IsPlain reports whether there are cells, and no overlay is in their way.
func (d *Dict) IsPlain() bool { return len(d.plain) > 0 }

package dict

import "github.com/cdfile/cdfile/mmapcd/internal/memory"

// These methods serve check and repair.

// Unused reports whether A[i] is left and has no mate. Such a cell may be
// zeroed at any time, except for the barrier in A[1].
func (d *Dict) Unused(i uint64) bool { return i <= d.k && d.Mate(i) == i }

// Scrub zeroes the unused cells in a copy of the memory from offset on, which
// is a cell's, and reports whether that changed anything.
func (d *Dict) Scrub(offset uint64, copied []byte) (changed bool) {
	const size = len(memory.Cell{})
	for i := (offset - d.origin) / uint64(size); i <= d.k && len(copied) >= size; i, copied = i+1, copied[size:] {
		cell, blank := (*memory.Cell)(copied), memory.Cell{}
		if i == 1 {
			blank.SetWord(barrierWord, d.k)
		}
		if *cell != blank && d.Unused(i) {
			*cell, changed = blank, true
		}
	}
	return changed
}

// FindBarrier works out a lost barrier from the number of set bits. Lowering
// the barrier never loses bits, so it goes down until they are all there. If
// none fits, it stops above the first blank cell or before there are too many.
func (d *Dict) FindBarrier(count uint64) (k uint64, fits bool) {
	trial := *d
	trial.k = d.cells
	total := trial.Read(d.Tail()).Count()
	for trial.k > 0 && total < count {
		crossing := trial.k
		q := trial.Mate(crossing)
		lost := trial.read(crossing, q).Count()
		trial.k--
		i, v := trial.At(crossing)
		gained := v.Count()
		if q != crossing {
			gained += trial.Read(q).Count()
		}
		if i == crossing && v.IsZero() || total-lost+gained > count {
			return crossing, false
		}
		total += gained - lost
	}
	return trial.k, total == count
}

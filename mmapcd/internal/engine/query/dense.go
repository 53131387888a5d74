package query

import (
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

// A denseSet is read from end to end in place, a block at a time.
type denseSet struct {
	operand
	reader layout.Stretcher
	own    grid.Extent // the set's own words around all its members
	extent grid.Extent // the same, in words of the grid
	carry  uint64      // the bits that the offset has shifted out of the last block
	found  uint64      // the members read so far
}

// denseExtent returns the set's own words around all its members, if the set is dense there.
func denseExtent(o operand) (around grid.Extent, isDense bool) {
	if o.shape.IsDense(0, o.shape.Last/64) {
		return grid.Extent{To: o.shape.Last / 64}, true
	}
	if !o.shape.MayBeDenseInPart() {
		return grid.Extent{}, false
	}
	// The members may crowd one part of the universe. If they are spread over it instead,
	// the first few batches show that, and end the scan.
	around = grid.Extent{From: math.MaxUint64}
	next, end := o.Scan()
	defer end()
	for words := next(); words != nil; words = next() {
		for _, word := range words {
			around = around.Including(grid.Extent{From: word.At, To: word.At})
		}
		if !o.shape.IsDense(around.From, around.To) {
			return grid.Extent{}, false
		}
	}
	return around, o.Err() == nil
}

func newDenseSet(o operand, own grid.Extent) denseSet {
	if advice.IsLongRead(o.shape.Places) && o.Err() == nil {
		o.LayoutReader().ReadAhead()
	}
	return denseSet{operand: o, reader: o.LayoutReader().(layout.Stretcher), own: own, extent: o.offset.ExtentOf(own)}
}

// read returns len(dst) consecutive words of the grid, from the word at on. The result is
// either dst or the set's own memory, so the caller must not change it. Calls must go
// through the set's extent in order, since each carries bits over to the next.
func (d *denseSet) read(at uint64, dst []uint64) []uint64 {
	end := at + uint64(len(dst))
	from := min(max(d.own.From+d.offset.Words, at), end)
	to := max(min(d.own.To+1+d.offset.Words, end), from)
	words := d.reader.ReadStretch(from-d.offset.Words, dst[from-at:to-at])
	if len(words) < len(dst) {
		clear(dst[:from-at])
		copy(dst[from-at:], words)
		clear(dst[to-at:])
		words = dst
	}
	if d.offset.Bits == 0 {
		return words
	}
	up, carry := d.offset.Bits, d.carry
	for n, word := range words {
		dst[n], carry = word<<(up%64)|carry, word>>((64-up)%64)
	}
	d.carry = carry
	return dst
}

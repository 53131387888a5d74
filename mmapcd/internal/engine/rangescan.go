package engine

import (
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/sorter"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A rangeScan gives a walk all the rest of its range from one scan, which reads the file
// in sequence. Unless the walk only counts, it sorts what it finds.
type rangeScan struct {
	scan     scan
	from, to uint64         // positions
	sorted   *sorter.Sorter // nil if any order will do
}

func (w *walk) shouldScan() bool {
	if w.purpose == seeking {
		return false
	}
	t := w.t
	lo, hi := w.cellsLeft()
	return policy.Walk{
		Places:         t.layout.Places(),
		Flat:           t.traits.Flat,
		Given:          w.given,
		CellsLeft:      hi - lo,
		Indexed:        t.seeks.covers(w.cell),
		IndexIsDue:     t.indexIsDue(),
		LastScanWasted: t.seeks.lastScanWasted,
	}.ShouldScan()
}

func (w *walk) beginScan() {
	t, cellShift := w.t, 6+w.t.traits.CellShift // from a position to its cell
	lo, hi := w.cellsLeft()
	r := &rangeScan{scan: t.newScan(), from: max(w.from, lo<<cellShift), to: min(w.to, (hi+1)<<cellShift-1)}
	w.rest = r
	if w.purpose == counting {
		return
	}
	r.sorted = t.newSorter(layout.ByPosition(r.from/64, r.to/64))
	for words := r.nextUnsorted(); words != nil && r.sorted.Err() == nil; words = r.nextUnsorted() {
		r.sorted.Add(words)
	}
}

// endScan does nothing if the walk has no scan.
func (w *walk) endScan() {
	t, r := w.t, w.rest
	if r == nil {
		return
	}
	w.rest = nil
	r.scan.close()
	if r.sorted != nil {
		t.Fail(r.sorted.Close())
	}
	if t.Err() == nil {
		t.seeks.lastScanWasted = policy.ScanWasWasted(w.given, t.layout.Places())
	}
}

// next returns nil at the end, or once the transaction has failed.
func (r *rangeScan) next(backward bool, dst *layout.Words) (words []layout.Word) {
	switch {
	case r.sorted == nil:
		return r.nextUnsorted()
	case backward:
		words = r.sorted.Highest(dst[:])
	default:
		words = r.sorted.Lowest(dst[:])
	}
	r.scan.t.Fail(r.sorted.Err())
	return words
}

func (r *rangeScan) nextUnsorted() []layout.Word {
	for words := r.scan.next(); words != nil; words = r.scan.next() {
		if within := layout.Clip(words, r.from, r.to); len(within) > 0 {
			return within
		}
	}
	return nil
}

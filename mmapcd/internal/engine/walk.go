package engine

import (
	"runtime/debug"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

// A walk visits the members of a range in order. Between batches, its caller may remove
// members that it has been given. After any other change, the caller must call resume.
//
// In an unsorted layout, a walk starts by trying each cell in turn. Where too many of those are
// empty, a seek turns to the index, and any other walk gets the rest of its range from one scan.
// For a sorted layout see sortedwalk.go.
type walk struct {
	t        *Tx
	scratch  *layout.Scratch
	from, to uint64 // the positions that it is to give
	cell     uint64 // the next to read
	done     bool
	backward bool
	purpose  purpose
	rest     *rangeScan // if it is set, all further words come from it

	unread   struct{ from, to uint64 } // the positions that a sorted layout has yet to give
	expander layout.Expander

	visited uint64 // cells read since it began or resumed; the next batch reads as many again
	given   uint64 // words in that time
	latest  uint64 // words in the last batch
	audit   audit
}

// A purpose is what the caller of a walk wants.
type purpose uint8

const (
	listing  purpose = iota // perhaps all words
	counting                // all words, in any order
	seeking                 // only the first few
)

// newWalk covers the elements lo … hi, and must be followed by close.
func (t *Tx) newWalk(lo, hi uint64, backward bool) walk {
	from, to, ok := t.clamp(lo, hi)
	w := walk{t: t, scratch: layout.TakeScratch(), from: from, to: to, backward: backward}
	w.restart(ok)
	if ok && from == 0 && to == t.last {
		w.audit = t.newAudit()
	}
	return w
}

func (w *walk) close() {
	w.endScan()
	w.scratch.Release()
}

func (w *walk) restart(more bool) {
	w.done, w.visited, w.given, w.latest, w.audit.active = !more, 0, 0, 0, false
	w.unread.from, w.unread.to = w.from, w.to
	w.expander.Drop()
	w.cell = w.t.cellOf(w.from)
	if w.backward {
		w.cell = w.t.cellOf(w.to)
	}
}

// resume drops what the walk has read ahead, and goes on beyond the element x.
func (w *walk) resume(x uint64) {
	w.endScan()
	w.purpose = seeking // the caller is changing the set, and its next change would waste a scan
	if pos := x - w.t.first; w.backward {
		w.to = pos - 1
		w.restart(pos > w.from)
	} else {
		w.from = pos + 1
		w.restart(pos < w.to)
	}
}

func (t *Tx) cellOf(pos uint64) uint64 { return pos / 64 >> t.traits.CellShift }

// next returns words in the order of the walk, none of them a fill.
func (w *walk) next() []layout.Word {
	switch {
	case w.t.Err() != nil:
		return nil
	case w.t.sorted != nil:
		return w.expander.Next(w.nextWithFills, w.backward)
	}
	return w.nextWithFills()
}

// nextWithFills is next for a caller that takes fills.
func (w *walk) nextWithFills() []layout.Word {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	t := w.t
	if t.sorted != nil {
		return w.nextSorted()
	}
	// The caller has used the last batch. A scan would have had to sort those words, so
	// forgive as many misses as that would have cost.
	if t.Err() == nil {
		t.seeks.misses -= min(t.seeks.misses, w.latest*uint64(t.traits.MissesPerWord))
	}
	for !w.done && t.Err() == nil {
		words := w.read()
		if len(words) > 0 && t.Err() == nil {
			w.audit.add(words)
			if w.backward {
				slices.Reverse(words)
			}
			w.latest = uint64(len(words))
			w.given += w.latest
			return words
		}
	}
	w.audit.finish(t)
	return nil
}

// read returns the next words, if any, ascending.
func (w *walk) read() []layout.Word {
	if w.rest == nil && w.shouldScan() {
		w.beginScan()
	}
	if w.rest == nil {
		return w.clip(w.readCells())
	}
	words := w.rest.next(w.backward, &w.scratch.Words)
	w.done = words == nil
	return words
}

// readCells takes the next cells from the index if that covers them, and otherwise
// tries each in turn.
func (w *walk) readCells() []layout.Word {
	t, seeks := w.t, w.t.seeks
	if !seeks.covers(w.cell) && t.indexIsDue() {
		t.buildIndex(w.cell, w.backward)
		if t.Err() != nil {
			return nil
		}
	}
	indexed := seeks.covers(w.cell)
	cells := w.nextCells(indexed)
	w.visited += uint64(len(cells))
	if len(cells) == 0 {
		return nil
	}
	words := t.unsorted.ReadCells(cells, &w.scratch.Words)
	if !indexed {
		seeks.misses += uint64(len(cells) - min(len(cells), len(words)))
	} else if seeks.changed || t.changes > 0 {
		t.dropEmptyCells(cells, words)
	}
	if len(words) > 0 && advice.IsLongRead(min(w.visited, t.layout.Places())) {
		t.ReadAhead()
	}
	return words
}

// cellsLeft returns the range of cells that the walk has yet to read.
func (w *walk) cellsLeft() (lo, hi uint64) {
	if w.backward {
		return w.t.cellOf(w.from), w.cell
	}
	return w.cell, w.t.cellOf(w.to)
}

// nextCells returns some cells, ascending, and moves the walk past them.
func (w *walk) nextCells(indexed bool) (cells []uint64) {
	seeks, dst := w.t.seeks, w.scratch.Numbers[:min(max(w.visited, 1), layout.BatchSize)]
	lo, hi := w.cellsLeft()
	end := hi // the last cell that this batch accounts for
	switch {
	case indexed && w.backward:
		cells = seeks.index.Highest(max(lo, seeks.lo), hi, dst)
		end = max(lo, seeks.lo)
		if len(cells) == len(dst) {
			end = cells[0]
		}
	case indexed:
		cells = seeks.index.Lowest(lo, min(hi, seeks.hi), dst)
		end = min(hi, seeks.hi)
		if len(cells) == len(dst) {
			end = cells[len(cells)-1]
		}
	default:
		cells = dst[:min(uint64(len(dst)), hi-lo+1)]
		start := lo
		end = lo + uint64(len(cells)) - 1
		if w.backward {
			start = hi + 1 - uint64(len(cells))
			end = start
		}
		for n := range cells {
			cells[n] = start + uint64(n)
		}
	}
	seeks.additions = 0
	if w.backward {
		w.cell, w.done = end-1, end == lo
	} else {
		w.cell, w.done = end+1, end == hi
	}
	return cells
}

// clip drops the positions outside the walk's range from ascending words.
func (w *walk) clip(words []layout.Word) []layout.Word {
	for len(words) > 0 {
		words[0].Bits &= layout.Mask(words[0].At, w.from, w.to)
		if words[0].Bits != 0 {
			break
		}
		words = words[1:]
	}
	for len(words) > 0 {
		last := &words[len(words)-1]
		last.Bits &= layout.Mask(last.At, w.from, w.to)
		if last.Bits != 0 {
			break
		}
		words = words[:len(words)-1]
	}
	return words
}

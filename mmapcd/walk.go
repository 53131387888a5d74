package mmapcd

import (
	"iter"
	"math"
	"runtime/debug"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Every operation on many members is built on the walks here. They treat the
// tail as one more cell, and stop when the transaction fails. They ask for
// faults as panics again, since iter.Pull runs them on a goroutine of its own.

// occupiedCells yields the index and value of each nonzero cell, in the order
// of the paper's iteration.
func (r *ReadTx) occupiedCells() iter.Seq2[uint64, dict.Value] {
	const readAheadAfter = 4096 // by then the caller is likely to want them all
	return func(yield func(uint64, dict.Value) bool) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		d := &r.dict
		for place := d.Cells(); place > d.Barrier() && r.Err() == nil; place-- {
			done := d.Cells() - place
			if done == readAheadAfter {
				r.readAhead()
			}
			if done > 0 && done%dict.BatchSize == 0 {
				d.FetchPlaces(r.scratchBatch(), max(place-min(place, dict.BatchSize), d.Barrier())+1, place, false)
			}
			i, v := d.At(place)
			if v.IsZero() {
				r.failEmptyCell(i)
			} else if !yield(i, v) {
				return
			}
		}
		if v := d.Read(d.Tail()); r.Err() == nil && !v.IsZero() {
			yield(d.Tail(), v)
		}
	}
}

// span returns the bytes of the file that hold cells from … to.
func (r *ReadTx) span(from, to uint64) pager.Span {
	return pager.Span{Start: format.HeaderSize + int64(from-1)*format.CellSize, End: format.HeaderSize + int64(to)*format.CellSize}
}

// readAhead asks for about as many pages as the occupied cells can lie on.
func (r *ReadTx) readAhead() {
	const maxBytes = 1 << 30
	d := &r.dict
	budget := int64(min(d.Occupied(), maxBytes/format.PageSize)) * format.PageSize
	r.reader.ReadAhead(r.span(d.Barrier()+1, d.Cells()), budget)
	r.reader.ReadAhead(r.span(1, d.Barrier()), budget)
}

// cellsBetween yields in order each cell that has members in lo … hi, with the
// bits of those members. The set may change meanwhile.
func (r *ReadTx) cellsBetween(lo, hi uint64, backward bool) iter.Seq2[uint64, dict.Value] {
	return func(yield func(uint64, dict.Value) bool) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		from, to, ok := r.universe.clamp(lo, hi)
		if !ok {
			return
		}
		first, last := dict.Index(from), dict.Index(to)
		i, step := first, uint64(1)
		if backward {
			i, step = last, ^uint64(0)
		}
		for done := 1; first <= i && i <= last && r.Err() == nil; i, done = i+step, done+1 {
			if i, ok = r.order.seek(i, backward); !ok || i < first || i > last {
				return
			}
			if done%dict.BatchSize == 0 {
				r.fetchFrom(i, step)
			}
			v := r.dict.Read(i)
			if v.IsZero() {
				r.noteWastedRead()
				continue
			}
			if i == first || i == last {
				v = v.And(dict.Mask(i, from, to))
			}
			if !v.IsZero() && !yield(i, v) {
				return
			}
		}
	}
}

// fetchFrom brings the next cells of an ordered walk into the cache.
func (r *ReadTx) fetchFrom(i, step uint64) {
	batch := r.scratchBatch()
	for n, ok := 0, true; n < dict.BatchSize && ok; n++ {
		batch.Add(i)
		i, ok = r.order.seek(i+step, step != 1)
	}
	r.dict.Fetch(batch, false)
}

// alongside passes on a walk of r, a batch behind, so as to fetch the cells
// that hold the same elements in another set. The caller may change only the
// cell of r that it has been given.
func (r *ReadTx) alongside(walk iter.Seq2[uint64, dict.Value], other *ReadTx, forWriting bool) iter.Seq2[uint64, dict.Value] {
	return func(yield func(uint64, dict.Value) bool) {
		var starts []uint64
		var values []dict.Value
		flush := func() bool {
			other.fetch(starts, forWriting)
			for at, x := range starts {
				if !yield(dict.Index(x-r.universe.First), values[at]) {
					return false
				}
			}
			starts, values = starts[:0], values[:0]
			return true
		}
		for i, v := range walk {
			starts, values = append(starts, r.element(i, 0)), append(values, v)
			if len(starts) == dict.BatchSize && !flush() {
				return
			}
		}
		flush()
	}
}

// cellsOutside is cellsBetween for the members that u lacks.
func (r *ReadTx) cellsOutside(u Universe) iter.Seq2[uint64, dict.Value] {
	return func(yield func(uint64, dict.Value) bool) {
		if u.First > 0 {
			for i, v := range r.cellsBetween(0, u.First-1, false) {
				if !yield(i, v) {
					return
				}
			}
		}
		if u.Last < math.MaxUint64 {
			r.cellsBetween(u.Last+1, math.MaxUint64, false)(yield)
		}
	}
}

// yieldCell yields the members of cell i that are in mask, which were v. It
// looks again whenever yield has changed the set.
func (r *ReadTx) yieldCell(i uint64, v, mask dict.Value, backward bool, yield func(uint64) bool) bool {
	for seen := r.changes; !v.IsZero(); {
		b := v.Lowest()
		if backward {
			b = v.Highest()
		}
		if !yield(r.element(i, b)) {
			return false
		}
		if seen != r.changes {
			v, seen = r.dict.Read(i).And(mask).Without(dict.Bit(b)), r.changes
			if !backward {
				v = v.Without(dict.Below(b))
			}
		} else if !backward {
			v = v.WithoutLowest()
		}
		if backward {
			v = v.And(dict.Below(b))
		}
	}
	return true
}

package mmapcd

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
)

// InsertRange adds lo … hi, and returns how many were new. It costs by range. A
// range that the disk has no room for is refused before anything is written,
// with the system's error for a full disk.
func (t *Tx) InsertRange(lo, hi uint64) (added uint64, err error) {
	before := t.count
	return t.changedSince(before, t.applyRange(lo, hi, dict.Set))
}

// FlipRange removes the members in lo … hi and adds the other elements there.
// It costs, and is refused, as [Tx.InsertRange].
func (t *Tx) FlipRange(lo, hi uint64) error { return t.applyRange(lo, hi, dict.Toggle) }

// DeleteRange removes lo … hi, and returns how many were members. It costs by
// range or by members, whichever is less.
func (t *Tx) DeleteRange(lo, hi uint64) (removed uint64, err error) {
	if err := t.check(lo, hi); err != nil {
		return 0, err
	}
	before := t.count
	if lo == t.universe.First && hi == t.universe.Last {
		t.Clear()
	}
	for i, v := range t.cellsBetween(lo, hi, false) {
		if err := t.apply(i, dict.Unset, v); err != nil {
			return 0, err
		}
	}
	return t.changedSince(before, t.Err())
}

func (t *Tx) applyRange(lo, hi uint64, op dict.Op) error {
	if err := t.check(lo, hi); err != nil {
		return err
	}
	from, to, _ := t.universe.clamp(lo, hi)
	first, last := dict.Index(from), dict.Index(to)
	t.reserve(first, last)
	for i := first; i <= last; i++ {
		if err := t.apply(i, op, dict.Mask(i, from, to)); err != nil {
			return err
		}
	}
	return nil
}

// reserve fails the transaction if occupying the cells first … last would fill
// the disk. Those in holes are empty now, and each needs its own bytes and a
// mate from just left of the barrier.
func (t *Tx) reserve(first, last uint64) {
	const worthAsking = 64 * format.PageSize
	own := t.span(first, last)
	if own.Len() < worthAsking {
		return
	}
	need, k := t.reader.Holes(own), t.dict.Barrier()
	lowestMate := k + 1 - min(uint64(need)/format.CellSize, k)
	need += t.reader.Holes(t.span(lowestMate, min(k, first-1)))
	need += t.reader.Holes(t.span(max(lowestMate, last+1), k))
	t.fail(t.writer.Reserve(need))
}

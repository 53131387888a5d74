package mmapcd

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
)

// fetch brings the cells of up to a batch of elements into the cache.
func (r *ReadTx) fetch(xs []uint64, forWriting bool) {
	const worthwhile = 4
	if len(xs) < worthwhile {
		return
	}
	batch := r.scratchBatch()
	for _, x := range xs {
		batch.Add(dict.Index(x - r.universe.First))
	}
	if r.dict.Fetch(batch, forWriting); forWriting { // and those about to cross the barrier
		k := r.dict.Barrier()
		r.dict.FetchPlaces(batch, k+1-min(k, uint64(len(xs))), k, true)
	}
}

// ContainsMany sets found[i] to whether xs[i] is a member. It takes constant
// time for each, and less than [ReadTx.Contains], as it overlaps their cache
// misses. If found is too short, the transaction fails with [ErrOutOfRange].
//
// Prefer it for many lookups all over a universe larger than 2^36. On Linux it
// then stays out of the file's holes, where each single lookup costs a page
// fault and leaves a page table behind until the set is closed.
func (r *ReadTx) ContainsMany(xs []uint64, found []bool) {
	if len(found) < len(xs) {
		r.fail(errNoRoom(found, xs))
		return
	}
	for batch := range slices.Chunk(xs, dict.BatchSize) {
		switch {
		case r.dict.Cells() > vastCells:
			r.containsAvoidingHoles(batch, found)
		case r.dict.IsPlain(0):
			r.dict.ContainsEach(r.scratchBatch(), batch, r.universe.First, found)
		default:
			r.fetch(batch, false)
			for at, x := range batch {
				found[at] = r.Contains(x)
			}
		}
		found = found[len(batch):]
	}
}

// Looking into a hole through the mapping costs a fault, and a page table that
// stays until Close. Beyond vastCells those could add up to gigabytes.
const vastCells = 1 << 28

// dataHints remembers some of the 2 MiB parts of a file that have data.
type dataHints [1024]int64

func (r *ReadTx) containsAvoidingHoles(batch []uint64, found []bool) {
	if r.hints == nil {
		r.hints = new(dataHints)
	}
	var room [dict.BatchSize]uint64
	candidates := room[:0]
	for at, x := range batch {
		if found[at] = r.universe.Contains(x); !found[at] {
			continue
		}
		i := dict.Index(x - r.universe.First)
		off := r.span(i, i).Start
		if part, hint := off>>21, &r.hints[off>>21%int64(len(r.hints))]; *hint != part {
			if found[at] = !r.reader.IsBlank(off); !found[at] {
				continue
			}
			*hint = part
		}
		candidates = append(candidates, x)
	}
	r.fetch(candidates, false)
	for at, x := range batch {
		found[at] = found[at] && r.Contains(x)
	}
}

// InsertMany adds elements, and returns how many were new. It takes constant
// time for each, and less than [Tx.Insert]. It leaves xs as it was.
func (t *Tx) InsertMany(xs []uint64) (added uint64, err error) {
	var discarded [dict.BatchSize]bool
	return t.changeMany(xs, func(batch []uint64) error { return t.insertBatch(batch, discarded[:]) })
}

// InsertEach adds elements in order, and sets added[i] to whether xs[i] was new
// at its turn. It costs as [Tx.InsertMany] while the pages fit in memory.
func (t *Tx) InsertEach(xs []uint64, added []bool) error {
	if len(added) < len(xs) {
		return errNoRoom(added, xs)
	}
	if len(xs) == 0 {
		return t.Err()
	}
	if err := t.check(slices.Min(xs), slices.Max(xs)); err != nil {
		return err
	}
	for batch := range slices.Chunk(xs, dict.BatchSize) {
		if err := t.insertBatch(batch, added); err != nil {
			return err
		}
		added = added[len(batch):]
	}
	return nil
}

func errNoRoom(answers []bool, xs []uint64) error {
	return fmt.Errorf("%w: room for %d answers about %d elements", ErrOutOfRange, len(answers), len(xs))
}

// DeleteMany removes elements, and returns how many were members. It takes
// constant time for each, and leaves xs as it was.
func (t *Tx) DeleteMany(xs []uint64) (removed uint64, err error) {
	return t.changeMany(xs, t.deleteBatch)
}

func (t *Tx) insertBatch(xs []uint64, added []bool) error {
	if !t.begin() {
		return t.Err()
	}
	t.fetch(xs, true)
	for at, x := range xs {
		added[at] = t.insert(x - t.universe.First)
	}
	return t.end()
}

func (t *Tx) deleteBatch(xs []uint64) error {
	var found [dict.BatchSize]bool
	t.ContainsMany(xs, found[:])
	for c, x := range xs {
		if !found[c] {
			continue
		}
		if _, err := t.Delete(x); err != nil {
			return err
		}
	}
	return t.Err()
}

// changeMany checks all elements, then hands them to change a batch at a time.
func (t *Tx) changeMany(xs []uint64, change func(batch []uint64) error) (changed uint64, err error) {
	if len(xs) == 0 {
		return 0, t.Err()
	}
	lo, hi := slices.Min(xs), slices.Max(xs)
	if err := t.check(lo, hi); err != nil {
		return 0, err
	}
	// If the pages do not fit in memory, take the elements in order, so that
	// each page is written once. The copy takes up to an eighth of the limit.
	capacity := uint64(t.writer.Capacity())
	pages := min((hi-lo)/(8*format.PageSize), uint64(len(xs)))
	before, step := t.count, len(xs)
	var sorted []uint64
	if pages > capacity {
		step = int(min(max(capacity*format.PageSize/64, 1<<16), uint64(len(xs))))
		sorted = make([]uint64, step)
	}
	for part := range slices.Chunk(xs, step) {
		if sorted != nil {
			part = sorted[:copy(sorted, part)]
			slices.Sort(part)
		}
		for batch := range slices.Chunk(part, dict.BatchSize) {
			if err := change(batch); err != nil {
				return 0, err
			}
		}
	}
	return t.changedSince(before, nil)
}

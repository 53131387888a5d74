package mmapcd

import (
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Check verifies the header, the dictionary's invariant and the member count,
// and names the first thing that is wrong. It costs by members.
//
// Cells carry no checksums, so damage that turns one valid set into another of
// the same size goes unnoticed.
func (s *Set) Check() error {
	return s.View(func(r *ReadTx) error {
		if _, err := format.DecodeHeader(r.reader.Header()); err != nil {
			return withPath(s.path, err)
		}
		if found := r.recount(); found != r.count {
			r.fail(fmt.Errorf("%w: the count is %d, but the cells hold %d members", ErrCorrupt, r.count, found))
		}
		return nil
	})
}

func (r *ReadTx) recount() (n uint64) {
	for _, v := range r.occupiedCells() {
		n += v.Count()
	}
	return n
}

// Repair mends a set that fails with [ErrCorrupt] or [ErrInterrupted], as one
// transaction, and returns a sentence for each thing that it did. It keeps every
// member that can still be read. It cannot bring back the others, and damaged
// bytes may read as members that never were. It costs by the disk space that
// the file takes, at most.
func Repair(path string, opts ...Option) (done []string, err error) {
	options := newConfig(opts).Options
	options.InPlace = false
	p, err := openPager(path, options)
	if err != nil {
		return nil, err
	}
	s := newSet(path, p)
	if done, err = s.repair(); err != nil {
		return nil, errors.Join(err, p.Abandon())
	}
	return done, s.Close()
}

func (s *Set) repair() (done []string, err error) {
	err = s.update(pager.Salvage, func(t *Tx) error {
		*t.order = order{}
		if t.writer.Torn() {
			done = append(done, "removed the mark of an interrupted in-place transaction")
		}
		if old := t.dict.Barrier(); t.repairBarrier() {
			done = append(done, fmt.Sprintf("moved the barrier from %d to %d", old, t.dict.Barrier()))
		}
		if n := t.releaseEmptyCells(); n > 0 {
			done = append(done, fmt.Sprintf("released %d cells that counted as occupied but had no member", n))
		}
		if found := t.recount(); found != t.count && t.begin() {
			done = append(done, fmt.Sprintf("corrected the count from %d to %d", t.count, found))
			t.count = found
			return t.end()
		}
		return nil
	})
	return done, err
}

// repairBarrier believes the stored barrier unless the cells speak against it.
func (t *Tx) repairBarrier() (moved bool) {
	// Occupied cells have all been written, so many holes among them mean that
	// the barrier is wrong. The bound also bounds the cost of the repair.
	const maxHoles = 16 << 20
	d := &t.dict
	possible := d.Load() && t.reader.Holes(t.span(d.Barrier()+1, d.Cells())) <= maxHoles
	if possible && t.writer.Torn() { // then the count is stale, and says nothing
		return false
	}
	k, fits := d.FindBarrier(t.count)
	if possible && !(fits && (t.hasEmptyCell() || t.onlyReveals(k))) || !t.begin() {
		return false
	}
	d.SetBarrier(k)
	return t.end() == nil
}

// onlyReveals reports whether moving the barrier to k would add members, and
// spoil none of those that can be read now.
func (t *Tx) onlyReveals(k uint64) bool {
	for i := t.dict.Barrier(); i > k; i-- {
		if t.dict.Mate(i) != i {
			return false
		}
	}
	return k < t.dict.Barrier()
}

func (t *Tx) hasEmptyCell() bool {
	for place := t.dict.Cells(); place > t.dict.Barrier(); place-- {
		if _, v := t.dict.At(place); v.IsZero() {
			return true
		}
	}
	return false
}

// releaseEmptyCells goes up from the barrier, because releasing a cell fills
// its place from there, with one that has been looked at.
func (t *Tx) releaseEmptyCells() (n uint64) {
	d := &t.dict
	for place := d.Barrier() + 1; place <= d.Cells() && t.Err() == nil; place++ {
		if i, v := d.At(place); v.IsZero() && t.begin() {
			d.Write(i, dict.Value{})
			_ = t.end() // the loop looks at it
			n++
		}
	}
	return n
}

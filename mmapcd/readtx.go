package mmapcd

import (
	"fmt"
	"iter"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A ReadTx reads one state of a set. It is for the goroutine that began it.
// After its function returns it acts as an empty set, and [ReadTx.Err] says so.
type ReadTx struct {
	dict     dict.Dict // over no positions once the transaction is closed
	universe Universe
	count    uint64
	changes  uint64 // tells an iterator that its copy of a cell may be stale

	set    *Set
	reader *pager.Reader // nil once the transaction is closed
	order  *order
	batch  *dict.Batch // nil until it is needed
	hints  *dataHints  // likewise
}

// load reads the barrier of d, and makes the checks that take constant time.
func load(d *dict.Dict, count uint64) error {
	if !d.Load() {
		return fmt.Errorf("%w: the barrier %d is out of range for %d cells", ErrCorrupt, d.Barrier(), d.Cells())
	}
	return checkCount(d, count)
}

func checkCount(d *dict.Dict, count uint64) error {
	if count < d.Occupied() || count > d.Size()-d.Barrier()*format.CellBits {
		return fmt.Errorf("%w: the count of %d members does not fit %d occupied cells", ErrCorrupt, count, d.Occupied())
	}
	return nil
}

func (r *ReadTx) open(s *Set, reader *pager.Reader) error {
	r.set, r.reader, r.universe = s, reader, s.universe
	r.order = s.orders.take(reader.Generation)
	r.count = reader.Count()
	r.dict.Place(reader.Mem, s.universe.Size())
	return load(&r.dict, r.count)
}

func (r *ReadTx) close() { *r = ReadTx{universe: r.universe, changes: r.changes + 1} }

// Err returns [ErrClosed] once the transaction's function has returned. Before
// that it returns the I/O error or damage, if any, that the transaction has run
// into. Its answers then mean nothing, and View or Update will fail.
func (r *ReadTx) Err() error {
	if r.reader == nil {
		return ErrClosed
	}
	return r.reader.Err()
}

// fail spoils the transaction, for methods that have no error to return.
func (r *ReadTx) fail(err error) {
	if r.reader != nil {
		r.reader.Fail(err)
	}
}

func (r *ReadTx) failEmptyCell(i uint64) {
	r.fail(fmt.Errorf("%w: cell %d counts as occupied but has no member", ErrCorrupt, i))
}

func (r *ReadTx) failCount() {
	r.fail(fmt.Errorf("%w: its cells do not hold the %d members that it counts", ErrCorrupt, r.count))
}

// scratchBatch returns an empty batch, for use until the next call.
func (r *ReadTx) scratchBatch() *dict.Batch {
	if r.batch == nil {
		r.batch = new(dict.Batch)
	}
	return r.batch
}

// element returns the element that bit b of cell i stands for.
func (r *ReadTx) element(i, b uint64) uint64 { return r.universe.First + dict.Start(i) + b }

// Len returns the number of members. Constant time.
func (r *ReadTx) Len() uint64 { return r.count }

// Contains reports whether x is a member; outside the universe it is not.
// Constant time.
func (r *ReadTx) Contains(x uint64) bool { return r.dict.Contains(x - r.universe.First) }

// Window returns a word whose bit j says whether x+j is a member. Constant time.
func (r *ReadTx) Window(x uint64) uint64 { return r.universe.window(&r.dict, x) }

// Choice returns an arbitrary member, which is not a random one. Constant time.
func (r *ReadTx) Choice() (x uint64, ok bool) {
	if r.count == 0 {
		return 0, false
	}
	pos, ok := r.dict.Choice()
	if !ok {
		r.failCount()
		return 0, false
	}
	return r.universe.First + pos, true
}

// All yields the members in no particular order, in constant time for each. If
// the set changes meanwhile, members may be missed or repeated;
// [ReadTx.Sorted] allows for that.
func (r *ReadTx) All() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for i, v := range r.occupiedCells() {
			if !r.yieldCell(i, v, dict.Value{}.Not(), false, yield) {
				return
			}
		}
	}
}

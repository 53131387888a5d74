package mmapcd

import (
	"sync/atomic"

	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A Set is an open set file. It is safe for concurrent use. Each call is one
// transaction: when it returns nil, its change is on disk.
type Set struct {
	path     string
	pager    *pager.Pager
	universe Universe
	peeked   atomic.Pointer[snapshot]
	orders   orderCache
	// absentHint is where Absent last found room by searching.
	absentHint atomic.Uint64
}

func newSet(path string, p *pager.Pager) *Set {
	return &Set{path: path, pager: p, universe: universeOf(p.Header())}
}

// Universe returns the elements that the set can hold.
func (s *Set) Universe() Universe { return s.universe }

// View calls fn with the last commit, which does not change until fn returns.
// Meanwhile a writer can prepare but not commit. View returns the error of fn,
// unless the transaction itself failed; see [ReadTx.Err].
func (s *Set) View(fn func(*ReadTx) error) error {
	var own error
	err := s.pager.View(func(reader *pager.Reader) error {
		r := new(ReadTx)
		defer r.close()
		if reader.Fail(r.open(s, reader)); reader.Err() != nil {
			return nil
		}
		if own = fn(r); reader.Err() == nil {
			s.orders.put(r.order, reader.Generation)
		}
		return nil
	})
	if err != nil {
		return withPath(s.path, err)
	}
	return own
}

// Update calls fn as the only writer of the file, and commits if fn returns
// nil. An error or a panic rolls back, and is passed on. Readers see the last
// commit until then.
func (s *Set) Update(fn func(*Tx) error) error { return s.update(0, fn) }

func (s *Set) update(mode pager.Mode, fn func(*Tx) error) error {
	var own error
	var order *order
	generation, err := s.pager.Update(mode, func(writer *pager.Writer) error {
		t := &Tx{writer: writer}
		defer t.close()
		if err := t.open(s, &writer.Reader); err != nil && mode&pager.Salvage == 0 {
			return err
		}
		if own = fn(t); own != nil {
			return own
		}
		order = t.order
		return t.storeCount()
	})
	if err == nil {
		s.orders.put(order, generation)
	} else if own == nil {
		return withPath(s.path, err)
	}
	return err
}

// Insert adds elements, and returns how many were new. If one is outside the
// universe, it adds none. Constant time for each.
func (s *Set) Insert(xs ...uint64) (added uint64, err error) {
	return s.count(func(t *Tx) (uint64, error) { return t.InsertMany(xs) })
}

// Delete removes elements, and returns how many were members. If one is outside
// the universe, it removes none. Constant time for each.
func (s *Set) Delete(xs ...uint64) (removed uint64, err error) {
	return s.count(func(t *Tx) (uint64, error) { return t.DeleteMany(xs) })
}

// count is Update for a change whose number stands only if it commits.
func (s *Set) count(change func(*Tx) (uint64, error)) (n uint64, err error) {
	if err = s.Update(func(t *Tx) error { n, err = change(t); return err }); err != nil {
		return 0, err
	}
	return n, nil
}

// Pop removes and returns an arbitrary member, which no other caller gets.
// Constant time.
func (s *Set) Pop() (x uint64, ok bool, err error) {
	if err = s.Update(func(t *Tx) error { x, ok = t.Pop(); return nil }); err != nil {
		return 0, false, err
	}
	return x, ok, nil
}

// Clear removes all members, in constant time, also from a set that fails with
// [ErrInterrupted]. Their bytes stay in the file until [Set.Compact].
func (s *Set) Clear() error {
	return s.update(pager.Salvage, func(t *Tx) error { t.Clear(); return nil })
}

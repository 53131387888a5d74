// Package engine has every operation on one set, written once for any layout:
// changes, ordered walks, ranges, sampling and large loads. Package query answers
// questions about several sets, and package policy chooses between strategies.
//
// It takes and returns elements, and gives the layout positions, which count
// from the first element of the universe. Package mmapcd documents what each
// operation promises, and checks that what is to be changed is in the universe.
//
// The first error spoils a transaction and stays in [Tx.Err]. No change begins
// after it, and the commit reports it. So code here may ignore the error that one step
// returns, as long as it returns Err in the end.
package engine

import (
	"fmt"
	"math/bits"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A Tx is one transaction on a set. The zero Tx is closed, and acts as an empty
// set.
type Tx struct {
	layout layout.Layout // nil while the transaction is closed
	lookup layout.Lookup // the layout's
	// An open transaction has exactly one of these, which is the layout again.
	sorted    layout.Sorted
	unsorted  layout.Unsorted
	deferring *deferring // the layout once more, if it lets insertions wait

	first   uint64 // the first element of the universe
	last    uint64 // its last position
	count   uint64
	changes uint64 // counts the changes, so that an iterator can tell when its words are stale
	traits  layout.Traits

	reader *pager.Reader
	writer *pager.Writer // nil in a transaction that only reads
	cache  *Cache
	seeks  *seekState
	memory int64 // the limit, in bytes

	// busy is set during a change. If a memory fault interrupts the change, busy stays
	// set, and so prevents a commit even if the caller recovers from the panic.
	busy bool
	// refills counts the calls of refill that are under way. If a panic interrupts one,
	// the count stays above zero, which likewise prevents a commit.
	refills int
	pair    [2]layout.Word // scratch space, so that a change to one window allocates nothing
}

// Open begins a transaction on a file. The writer is nil if it only reads.
func (t *Tx) Open(p *pager.Pager, l layout.Layout, reader *pager.Reader, writer *pager.Writer, cache *Cache) {
	d := p.Identity()
	var deferred *deferring
	if l.Traits().Sorted && writer != nil && writer.IsAtomic() {
		deferred = &deferring{t: t, layout: l, sorted: l.(layout.Sorted), beganEmpty: reader.Count() == 0}
		l = deferred
	}
	*t = Tx{
		layout: l, lookup: l.Lookup(), first: d.First, last: d.N - 1, count: reader.Count(), traits: l.Traits(),
		deferring: deferred, reader: reader, writer: writer, cache: cache, seeks: cache.take(reader.Generation), memory: p.Options().MemoryLimit,
	}
	if t.traits.Sorted {
		t.sorted = l.(layout.Sorted)
	} else {
		t.unsorted = l.(layout.Unsorted)
	}
	if writer != nil {
		l.SetEditor((*editor)(t))
	}
}

// Close ends the transaction.
func (t *Tx) Close() {
	if t.deferring != nil {
		t.deferring.drop()
	}
	*t = Tx{changes: t.changes + 1}
}

// Layout returns the layout of an open transaction.
func (t *Tx) Layout() layout.Layout { return t.layout }

// LayoutReader returns the layout of an open transaction, for reading only.
func (t *Tx) LayoutReader() layout.Reader { return t.layout }

// Shape describes the set of an open transaction.
func (t *Tx) Shape() policy.Shape {
	places := t.layout.Places()
	return policy.Shape{
		Traits: t.traits, First: t.first, Last: t.last, Count: t.count,
		Places: places, Pages: t.layout.Pages(0, t.last, places), Memory: t.memory, Writes: t.writer != nil,
	}
}

// File returns the file of an open transaction.
func (t *Tx) File() *pager.Reader { return t.reader }

// Err returns the error that has spoiled the transaction, if any.
func (t *Tx) Err() error {
	if t.reader == nil {
		return pager.ErrClosed
	}
	return t.reader.Err()
}

// Fail spoils the transaction, unless err is nil.
func (t *Tx) Fail(err error) {
	if t.reader != nil {
		t.reader.Fail(err)
	}
}

func (t *Tx) failCount() {
	t.Fail(fmt.Errorf("%w: it does not hold the %d members that it counts", format.ErrCorrupt, t.count))
}

// Len returns the number of members.
func (t *Tx) Len() uint64 { return t.count }

// Contains reports whether x is a member.
func (t *Tx) Contains(x uint64) bool {
	if t.lookup == nil {
		// This is always false. With a constant here, the compiler would make a caller's
		// loop branch on every answer.
		return t.count != 0
	}
	return t.lookup.Contains(x - t.first)
}

// Choice returns some member.
func (t *Tx) Choice() (x uint64, ok bool) {
	if t.count == 0 {
		return 0, false
	}
	pos, ok := t.layout.Choice()
	if !ok {
		t.failCount()
		return 0, false
	}
	return t.first + pos, true
}

// Window returns the bits of the 64 elements from x on, modulo 2^64.
func (t *Tx) Window(x uint64) uint64 {
	if t.layout == nil {
		return 0
	}
	t.pair = layout.Split(x-t.first, 0)
	t.layout.Read(t.pair[:])
	return layout.Join(x-t.first, t.pair[0].Bits, t.pair[1].Bits)
}

// element returns the element that the lowest of someBits stands for, in word number at.
func (t *Tx) element(at, someBits uint64) uint64 {
	return t.first + 64*at + uint64(bits.TrailingZeros64(someBits))
}

// clamp returns the positions of those elements in lo … hi that are in the universe. ok is
// false if there are none.
func (t *Tx) clamp(lo, hi uint64) (from, to uint64, ok bool) {
	lo, hi = max(lo, t.first), min(hi, t.first+t.last)
	return lo - t.first, hi - t.first, lo <= hi && t.layout != nil
}

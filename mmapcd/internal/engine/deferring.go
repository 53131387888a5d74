package engine

import (
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/waiting"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// The simple way to insert scattered members into a sorted layout is one at a time. Each then
// takes a buffer for its page, so the memory soon fills, and from there on the transaction writes
// the same pages again and again. So after a long series of insertions, further ones wait in a
// compact table. Lookups ask both the table and the layout. The table is merged into the layout
// when it is full, and before anything else uses the layout, which includes the commit.

// A deferring layout wraps the sorted layout of an atomic writer. It has no embedded field, so that
// no method can reach the layout without a decision about the members that wait.
type deferring struct {
	t      *Tx
	layout layout.Layout
	sorted layout.Sorted  // the same
	table  *waiting.Table // nil unless insertions are being deferred
	series uint64         // the insertions since the layout was last used for anything else
	// beganEmpty is set during the first series of a transaction on an empty set.
	beganEmpty bool
}

// drop forgets the members that wait, and begins a new series.
func (d *deferring) drop() {
	if d.table != nil {
		d.table.Free()
		d.t.writer.Lend(0)
	}
	d.table, d.series, d.beganEmpty = nil, 0, false
}

// settle makes the layout hold all members by itself.
func (d *deferring) settle() {
	if d.table != nil {
		d.merge()
	}
	d.drop()
}

// merge moves the table's members into the layout. It may be called during a change or a read.
func (d *deferring) merge() {
	t, scratch := d.t, layout.TakeScratch()
	defer scratch.Release()
	inChange := t.busy
	d.table.Drain(func(positions []uint64) {
		d.sorted.Merge(layout.Set, func() []layout.Word {
			words := scratch.Words[:min(len(positions), layout.BatchWords)]
			for n, pos := range positions[:len(words)] {
				words[n] = layout.WordOf(pos)
			}
			positions = positions[len(words):]
			return nilIfEmpty(words)
		})
	})
	t.busy = inChange
}

// defers counts n insertions, and reports whether they should go into the table, which then has
// room for them.
func (d *deferring) defers(n uint64) bool {
	t := d.t
	d.series += n
	if t.count > math.MaxUint64-n { // only the layout can refuse a member too many
		d.settle()
	}
	if d.table == nil {
		if !policy.ShouldDefer(d.series, n, d.beganEmpty) {
			return false
		}
		d.table = waiting.New(policy.WaitingMemory(t.memory))
	}
	hasRoom := d.table.MakeRoom(n)
	if !hasRoom {
		d.merge()
		hasRoom = d.table.MakeRoom(n)
	}
	t.writer.Lend(d.table.Size())
	return hasRoom
}

func (d *deferring) Insert(pos uint64) bool {
	if !d.defers(1) {
		return d.layout.Insert(pos)
	}
	return !d.layout.Lookup().Contains(pos) && d.table.Add(pos)
}

func (d *deferring) InsertEach(xs []uint64, first uint64, added []bool) (n uint64) {
	if !d.defers(uint64(len(xs))) {
		return d.layout.InsertEach(xs, first, added)
	}
	d.layout.ContainsEach(xs, first, added)
	d.table.Fetch(xs, first)
	for at, x := range xs {
		added[at] = !added[at] && d.table.Add(x-first)
		n += layout.OneIf(added[at])
	}
	return n
}

func (d *deferring) Lookup() layout.Lookup { return d }

func (d *deferring) Contains(pos uint64) bool {
	return d.table != nil && d.table.Contains(pos) || d.layout.Lookup().Contains(pos)
}

func (d *deferring) ContainsEach(xs []uint64, first uint64, found []bool) {
	d.layout.ContainsEach(xs, first, found)
	if d.table == nil {
		return
	}
	d.table.Fetch(xs, first)
	for n, x := range xs {
		found[n] = found[n] || d.table.Contains(x-first)
	}
}

func (d *deferring) Places() uint64 {
	if d.table == nil {
		return d.layout.Places()
	}
	return d.layout.Places() + d.table.Len()
}

func (d *deferring) Clear() {
	d.drop()
	d.layout.Clear()
}

// These methods do not depend on the members that wait.

func (d *deferring) Traits() layout.Traits           { return d.layout.Traits() }
func (d *deferring) SetEditor(e layout.Editor)       { d.layout.SetEditor(e) }
func (d *deferring) ReadAhead()                      { d.layout.ReadAhead() }
func (d *deferring) Pages(from, to, n uint64) uint64 { return d.layout.Pages(from, to, n) }
func (d *deferring) Seal()                           { d.sorted.Seal() }

// All others do.

func (d *deferring) settled() layout.Layout {
	d.settle()
	return d.layout
}

func (d *deferring) settledInOrder() layout.Sorted {
	d.settle()
	return d.sorted
}

func (d *deferring) Read(words []layout.Word)       { d.settled().Read(words) }
func (d *deferring) Choice() (pos uint64, ok bool)  { return d.settled().Choice() }
func (d *deferring) Pop() (pos uint64, ok bool)     { return d.settled().Pop() }
func (d *deferring) Finish(count uint64) error      { return d.settled().Finish(count) }
func (d *deferring) Check() error                   { return d.settled().Check() }
func (d *deferring) Shrink()                        { d.settled().Shrink() }
func (d *deferring) Unused() memory.Span            { return d.settled().Unused() }
func (d *deferring) Scrub(off int64, b []byte) bool { return d.settled().Scrub(off, b) }
func (d *deferring) Rank(pos uint64) uint64         { return d.settledInOrder().Rank(pos) }

func (d *deferring) Apply(op layout.Op, words []layout.Word) uint64 {
	return d.settled().Apply(op, words)
}

func (d *deferring) Repair(count uint64, torn bool) []string { return d.settled().Repair(count, torn) }

func (d *deferring) Select(rank uint64) (pos uint64, ok bool) { return d.settledInOrder().Select(rank) }

func (d *deferring) Merge(op layout.Op, next layout.Source) uint64 {
	return d.settledInOrder().Merge(op, next)
}

func (d *deferring) ReadUp(from, to, limit uint64, dst *layout.Words) layout.Reading {
	return d.settledInOrder().ReadUp(from, to, limit, dst)
}

func (d *deferring) ReadDown(from, to, limit uint64, dst *layout.Words) layout.Reading {
	return d.settledInOrder().ReadDown(from, to, limit, dst)
}

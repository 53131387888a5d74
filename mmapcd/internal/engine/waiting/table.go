// Package waiting holds the new members of a transaction until they are merged into the set.
// It takes 11 to 22 bytes for each, where changing the set at once would take a page.
package waiting

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

const (
	slotSize = 8
	// firstSlots is the least size of a table: 32 KiB, which is soon allocated and soon read through.
	firstSlots = 4096
	// A table is at most three quarters full, so that a search seldom leaves its cache line.
	usedSlots, ofSlots = 3, 4
	// minScratchSize is the size from which a table lies outside the Go heap. The system can then
	// supply it in huge pages, and gets it back as soon as it is freed.
	minScratchSize = 4 << 20
)

// A Table is a set of positions: a hash table with linear probing, which doubles as it fills.
type Table struct {
	slots    []uint64 // 0 marks a free one
	scratch  osfile.Scratch
	seed     uint64
	used     uint64
	hasZero  bool
	maxSlots uint64
}

// New returns an empty table that grows to at most so many bytes. While it doubles, it takes half
// as much again. Free must follow.
func New(limit int64) *Table {
	return &Table{seed: rand.Uint64(), maxSlots: max(min(uint64(limit), math.MaxInt/2)/slotSize, firstSlots)}
}

// Len returns the number of positions.
func (t *Table) Len() uint64 {
	if t.hasZero {
		return t.used + 1
	}
	return t.used
}

// Size returns the bytes that the table takes now.
func (t *Table) Size() int64 { return int64(len(t.slots)) * slotSize }

// Free empties the table, and gives up its memory.
func (t *Table) Free() {
	if t.scratch != nil {
		_ = t.scratch.Free() // fails only for memory that is not mapped
	}
	t.slots, t.scratch, t.used, t.hasZero = nil, nil, 0, false
}

// MakeRoom grows the table so that n more positions can be added, where n is at most a few hundred.
// It reports false if the limit or the system does not allow that.
func (t *Table) MakeRoom(n uint64) bool {
	if (t.used+n)*ofSlots <= uint64(len(t.slots))*usedSlots {
		return true
	}
	slots := t.maxSlots // halved as often as need be, so that the last step is a doubling too
	for slots/2 > uint64(len(t.slots)) && slots/2 >= firstSlots {
		slots /= 2
	}
	if (t.used+n)*ofSlots > slots*usedSlots {
		return false
	}
	larger := Table{seed: t.seed, hasZero: t.hasZero, maxSlots: t.maxSlots}
	if slots*slotSize < minScratchSize {
		larger.slots = make([]uint64, slots)
	} else if scratch, err := osfile.NewScratch(int(slots * slotSize)); err == nil {
		larger.scratch, larger.slots = scratch, unsafe.Slice((*uint64)(unsafe.Pointer(&scratch[0])), slots)
	} else {
		return false
	}
	// The order of the slots does not depend on their number, so this fills the new ones in sequence.
	for _, pos := range t.pack() {
		larger.Add(pos)
	}
	t.Free()
	*t = larger
	return true
}

// home returns the slot at which the search for a position starts.
func (t *Table) home(pos uint64) uint64 {
	slot, _ := bits.Mul64(format.Mix(pos^t.seed), uint64(len(t.slots)))
	return slot
}

// find returns the slot of a position other than 0, or the free one where it belongs.
func (t *Table) find(pos uint64) *uint64 {
	at := t.home(pos)
	for t.slots[at] != pos && t.slots[at] != 0 {
		if at++; at == uint64(len(t.slots)) {
			at = 0
		}
	}
	return &t.slots[at]
}

// Contains reports whether a position is in the table.
func (t *Table) Contains(pos uint64) bool {
	if pos == 0 || t.used == 0 {
		return pos == 0 && t.hasZero
	}
	return *t.find(pos) != 0
}

// Add reports whether the position is new. MakeRoom must have allowed for it.
func (t *Table) Add(pos uint64) (added bool) {
	if pos == 0 {
		added, t.hasZero = !t.hasZero, true
		return added
	}
	slot := t.find(pos)
	if *slot != 0 {
		return false
	}
	*slot = pos
	t.used++
	return true
}

// Fetch brings the slots for the positions xs[n]-first into the processor's cache. It does nothing
// but load, so their waits for memory overlap.
func (t *Table) Fetch(xs []uint64, first uint64) {
	var sum uint64
	for n := 0; t.used > 0 && n < len(xs); n++ {
		sum += t.slots[t.home(xs[n]-first)]
	}
	runtime.KeepAlive(sum) // or the compiler would drop the loads
}

// pack moves the positions other than 0 to the front of the slots, and returns them. The table can
// no longer be searched afterwards.
func (t *Table) pack() []uint64 {
	n := uint64(0)
	for _, pos := range t.slots {
		t.slots[n] = pos
		n += min(pos, 1)
	}
	return t.slots[:n]
}

// Drain calls use with all positions in ascending order, and leaves the table empty. It sorts them
// where they are, and keeps its memory.
func (t *Table) Drain(use func(ascending []uint64)) {
	positions := t.pack()
	if t.hasZero {
		positions = append(positions, 0) // a quarter of the slots is free
	}
	t.used, t.hasZero = 0, false
	defer clear(t.slots)
	sortInPlace(positions)
	use(positions)
}

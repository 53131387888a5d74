package engine

import (
	"math"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/keyindex"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A seekState speeds up seeks in one commit of a set. A layout knows its occupied cells,
// but not in order. Trying every cell in turn is cheap where they are dense, and an index
// in memory is cheap where they are sparse. So seeks try cells until the misses have cost
// as much as building the index would, and the index is dropped when keeping it up to date
// has cost as much again. One transaction at a time owns a seekState.
type seekState struct {
	generation uint64
	// The index, if there is one, has every occupied cell in lo … hi. A cell that has
	// become empty stays in it until a walk finds it so.
	index     *keyindex.Index
	lo, hi    uint64
	limit     uint64 // the most cells that the index could have when it was built
	changed   bool   // the set has changed since then
	misses    uint64 // empty cells that were read for lack of an index
	additions uint64 // to the index, since it was last used

	lastScanWasted bool // see [policy.Walk]
}

func (s *seekState) covers(cell uint64) bool { return s.index != nil && s.lo <= cell && cell <= s.hi }

func (t *Tx) indexIsDue() bool {
	return policy.ShouldIndex(t.seeks.misses, t.layout.Places(), t.traits)
}

// buildIndex scans the set and indexes its occupied cells. If there are too many, it keeps
// those nearest to the cell start, in the direction of the walk: each time the index
// reaches its limit, the farthest quarter is dropped.
func (t *Tx) buildIndex(start uint64, backward bool) {
	// A backward walk complements its cells, so that nearer ones are lower in both directions.
	var flip uint64
	if backward {
		flip = math.MaxUint64
	}
	limit := t.indexLimit(start)
	lo, hi := start^flip, uint64(math.MaxUint64)
	if t.layout.Places() <= limit {
		lo = 0
	}
	keys := make([]uint64, 0, policy.IndexAllocation(limit, t.layout.Places()))
	s := t.newScan()
	defer s.close()
	for words := s.next(); words != nil; words = s.next() {
		for _, word := range words {
			key := word.At>>t.traits.CellShift ^ flip
			if key < lo || key > hi || len(keys) > 0 && key == keys[len(keys)-1] {
				continue
			}
			keys = append(keys, key)
			if uint64(len(keys)) == limit+1 {
				hi = upperQuartile(keys)
				keys = slices.DeleteFunc(keys, func(key uint64) bool { return key > hi })
			}
		}
	}
	for n := range keys {
		keys[n] ^= flip
	}
	slices.Sort(keys)
	*t.seeks = seekState{index: keyindex.New(slices.Clone(slices.Compact(keys))), lo: min(lo^flip, hi^flip), hi: max(lo^flip, hi^flip), limit: limit, lastScanWasted: t.seeks.lastScanWasted}
}

// indexLimit returns how many cells a new index may have, for a seek at the cell start.
func (t *Tx) indexLimit(start uint64) uint64 {
	s := t.seeks
	inOrder := s.index != nil && policy.SeeksInOrder(min(start-s.hi, s.lo-start), t.layout.Places())
	return t.Shape().IndexLimit(s.limit, inOrder)
}

// upperQuartile estimates the key that three quarters of the keys lie below. It looks at 64
// of them, evenly spaced, so there must be at least that many.
func upperQuartile(keys []uint64) uint64 {
	var sample [64]uint64
	for n := range sample {
		sample[n] = keys[len(keys)/len(sample)*n]
	}
	slices.Sort(sample[:])
	return sample[len(sample)*3/4]
}

// noteOccupied updates the index after a member may have been added to the word at.
func (t *Tx) noteOccupied(at uint64) {
	s := t.seeks
	if cell := at >> t.traits.CellShift; policy.ShouldDropIndex(s.additions, t.layout.Places()) {
		*s = seekState{}
	} else if s.covers(cell) {
		s.additions++
		s.index.Add(cell)
	}
}

// dropEmptyCells removes from the index each of the cells that has none of the words. Both
// lists are ascending.
func (t *Tx) dropEmptyCells(cells []uint64, words []layout.Word) {
	for _, cell := range cells {
		occupied := false
		for ; len(words) > 0 && words[0].At>>t.traits.CellShift == cell; words = words[1:] {
			occupied = true
		}
		if !occupied {
			t.seeks.index.Remove(cell)
		}
	}
}

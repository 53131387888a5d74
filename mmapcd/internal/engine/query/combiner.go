package query

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/sorter"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A combiner gives, in ascending order, the elements that enough of some sets have.
// It reads each set whole, and counts one block of words at a time. Within the extent of
// a dense set, a block is consecutive words. Elsewhere it is the next words that are
// nonzero in some sparse set, however far apart they are.
//
// The sparse sets share one sorter, since a count need not know which set a word is
// from. So any number of them takes the memory of one, and the time depends only on
// their total number of words.
type combiner struct {
	owner  Set // fails if the sorter does
	tally  *tally
	output *layout.Scratch

	dense   []denseSet
	extents []grid.Extent // what is left to read of the dense sets; ascending and disjoint

	sparse  *sorter.Sorter  // nil if there is no sparse set
	pending []layout.Word   // taken from the sorter, and not yet counted
	taken   *layout.Scratch // holds pending
}

// excludedMark is set in the At of a sparse word whose elements are to be left out.
const excludedMark = 1 << 63

// newCombiner must be followed by close.
func newCombiner(owner Set, counter *tally, dense []denseSet) *combiner {
	c := &combiner{owner: owner, tally: counter, output: layout.TakeScratch(), dense: dense, taken: layout.TakeScratch()}
	var all []grid.Extent
	for n := range dense {
		all = append(all, dense[n].extent)
	}
	slices.SortFunc(all, func(a, b grid.Extent) int { return cmp.Compare(a.From, b.From) })
	for _, e := range all {
		if last := len(c.extents) - 1; last >= 0 && e.From <= c.extents[last].To {
			c.extents[last] = c.extents[last].Including(e)
		} else {
			c.extents = append(c.extents, e)
		}
	}
	return c
}

func (c *combiner) close() {
	if c.sparse != nil {
		c.owner.Fail(c.sparse.Close())
	}
	c.tally.release()
	c.output.Release()
	c.taken.Release()
}

// expectSparse creates the sorter, for words within an extent. It must precede addSparse.
func (c *combiner) expectSparse(within grid.Extent) {
	keys := func(words []layout.Word, keys []uint64) {
		for n, word := range words {
			keys[n] = word.At &^ excludedMark
		}
	}
	order := layout.Order{Keys: keys, Lowest: within.From, Highest: within.To}
	c.sparse = sorter.New(order, c.owner.Shape().SorterMemory())
}

// addSparse takes all words of a set, in any order.
func (c *combiner) addSparse(next layout.Source, excluded bool) {
	for words := next(); words != nil && c.sparse.Err() == nil; words = next() {
		for n := 0; excluded && n < len(words); n++ {
			words[n].At |= excludedMark
		}
		c.sparse.Add(words)
	}
	c.owner.Fail(c.sparse.Err())
}

// hasPending reports whether any sparse word is left. It refills pending as needed.
func (c *combiner) hasPending() bool {
	if len(c.pending) == 0 && c.sparse != nil {
		c.pending = c.sparse.Lowest(c.taken.Words[:])
		c.owner.Fail(c.sparse.Err())
	}
	return len(c.pending) > 0
}

func (c *combiner) pendingAt() uint64 { return c.pending[0].At &^ excludedMark }

// countPending moves the first pending word into the tally, at an index of the block.
func (c *combiner) countPending(at int) {
	if word := c.pending[0]; word.At&excludedMark != 0 {
		c.tally.excluded[at] |= word.Bits
	} else {
		c.tally.add(at, word.Bits)
	}
	c.pending = c.pending[1:]
}

// next is a [layout.Source].
func (c *combiner) next() []layout.Word {
	for c.owner.Err() == nil {
		denseFrom := uint64(math.MaxUint64)
		if len(c.extents) > 0 {
			denseFrom = c.extents[0].From
		}
		var counted block
		switch {
		case c.hasPending() && c.pendingAt() < denseFrom:
			counted = c.countSparseBlock(denseFrom)
		case len(c.extents) > 0:
			counted = c.countDenseBlock()
		default:
			for n := range c.dense {
				c.dense[n].CheckCount(c.dense[n].found)
			}
			return nil
		}
		if words := c.tally.finish(counted, &c.output.Words); len(words) > 0 && c.owner.Err() == nil {
			return words
		}
	}
	return nil
}

// countSparseBlock counts sparse words until the block is full, or the next word's At has
// reached end. At least one word must be pending.
func (c *combiner) countSparseBlock(end uint64) block {
	c.tally.reset(blockWords)
	steps := append(c.tally.steps[:0], c.pendingAt())
	for c.hasPending() && c.pendingAt() < end {
		if at := c.pendingAt(); at != steps[len(steps)-1] {
			if len(steps) == blockWords {
				break
			}
			steps = append(steps, at)
		}
		c.countPending(len(steps) - 1)
	}
	return block{steps: steps}
}

// consecutive returns 0, 1, 2 and so on, which are the steps of every dense block.
var consecutive = sync.OnceValue(func() *plane {
	steps := new(plane)
	for n := range steps {
		steps[n] = uint64(n)
	}
	return steps
})

// countDenseBlock counts the next words of the first extent, in all the sets.
func (c *combiner) countDenseBlock() block {
	from := c.extents[0].From
	to := min(from+blockWords-1, c.extents[0].To)
	c.extents[0].From = to + 1
	if to == c.extents[0].To {
		c.extents = c.extents[1:]
	}
	size := int(to - from + 1)
	c.tally.reset(size)
	for n := range c.dense {
		d := &c.dense[n]
		if e := d.extent; (e.To < from || e.From > to) && c.tally.lacking == 0 {
			continue
		}
		words := d.read(from, c.tally.scratch[:size])
		if d.excluded {
			d.found += c.tally.excludeAll(words)
		} else {
			d.found += c.tally.addAll(words)
		}
	}
	for c.hasPending() && c.pendingAt() <= to {
		c.countPending(int(c.pendingAt() - from))
	}
	return block{from, consecutive()[:size]}
}

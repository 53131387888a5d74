package query

import (
	"cmp"
	"math"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/sorter"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A combiner gives, in ascending order, the elements that enough of some sets have. It reads
// each set whole. Within the extent of a dense set, a tally counts a block of consecutive words
// at a time. Elsewhere a sweep goes from one entry of the sparse sets to the next, however far
// apart those are.
//
// A count need not know which set a word is from, so the sparse sets become one stream. Those
// that are sorted already are interleaved as they are read. The others share one sorter, so any
// number of them takes the memory of one.
type combiner struct {
	owner  Set // fails if the sorter does
	tally  *tally
	output *layout.Scratch

	dense   []denseSet
	extents []grid.Extent // what is left to read of the dense sets; ascending and disjoint

	sweep   sweep
	streams []layout.Source // ascending entries, which the sweep has yet to be given
	ends    []func()        // to be called when it is closed
	sorter  *sorter.Sorter  // nil if no set has needed it
}

// newCombiner returns a combiner for the elements that are in need of the sets, or in an Odd
// number. withSparse says whether any sparse set will be added. close must follow.
func newCombiner(owner Set, need int, dense []denseSet, withSparse bool) *combiner {
	c := &combiner{owner: owner, output: layout.TakeScratch(), dense: dense, sweep: sweep{need: need}}
	var all []grid.Extent
	counted := 0
	for n := range dense {
		all = append(all, dense[n].extent)
		counted += int(layout.OneIf(!dense[n].excluded))
	}
	c.tally = newTally(need, counted, !withSparse)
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
	if c.sorter != nil {
		c.owner.Fail(c.sorter.Close())
	}
	for _, end := range c.ends {
		end()
	}
	c.tally.release()
	c.output.Release()
}

// addSorted adds a set whose words and fills are ascending, and are read as they are needed.
func (c *combiner) addSorted(next layout.Source, end func(), excluded bool) {
	c.streams, c.ends = append(c.streams, entriesOf(next, excluded)), append(c.ends, end)
}

// addUnsorted takes all words and fills of a set, in any order. Those of all such sets must lie
// within the same extent.
func (c *combiner) addUnsorted(next layout.Source, within grid.Extent, excluded bool) {
	if c.sorter == nil {
		c.sorter = sorter.New(byWord(within.From, within.To), c.owner.Shape().SorterMemory())
		taken := layout.TakeScratch()
		c.streams, c.ends = append(c.streams, func() []layout.Word {
			defer func() { c.owner.Fail(c.sorter.Err()) }()
			return c.sorter.Lowest(taken.Words[:])
		}), append(c.ends, taken.Release)
	}
	next = entriesOf(next, excluded)
	for entries := next(); entries != nil && c.sorter.Err() == nil; entries = next() {
		c.sorter.Add(entries)
	}
	c.owner.Fail(c.sorter.Err())
}

// next is a [layout.Source], which may give fills. No set may be added after it.
func (c *combiner) next() []layout.Word {
	if c.streams != nil {
		c.sweep.source, c.streams = interleave(c.streams), nil
	}
	for c.owner.Err() == nil {
		denseFrom := uint64(math.MaxUint64)
		if len(c.extents) > 0 {
			denseFrom = c.extents[0].From
		}
		var words []layout.Word
		switch {
		case c.sweep.hasWorkBefore(denseFrom):
			words = c.sweep.next(denseFrom, &c.output.Words)
		case len(c.extents) > 0:
			words = c.countDenseBlock()
		default:
			for n := range c.dense {
				c.dense[n].CheckCount(c.dense[n].found)
			}
			return nil
		}
		if len(words) > 0 && c.owner.Err() == nil {
			return words
		}
	}
	return nil
}

// countDenseBlock returns the result for the next words of the first extent.
func (c *combiner) countDenseBlock() []layout.Word {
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
	c.sweep.addTo(c.tally, from, to+1)
	return c.tally.finish(from, size, &c.output.Words)
}

package query

import (
	"math"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// An evaluation gives the result of a query, as words and fills of a grid. The words come from the
// sets that it reads whole, and the sets that it looks up then filter them.
type evaluation struct {
	query    Query
	grid     grid.Grid
	lookedUp []operand
	scratch  *layout.Scratch

	source    layout.Source
	endSource func()
	ascending bool // if not, the source is a scan of one unsorted set

	within    grid.Extent // bounds on the result
	wordCount uint64      // see [Result.WordsAtMost]
}

// maxWords is the number of words in the largest universe.
const maxWords = 1 << 58

// evaluate must be followed by close. The owner is the set that the grid is aligned with,
// whose memory limit applies, and which fails if a temporary file does. With inOrder, the
// result is sure to be ascending, and to give no word in two parts.
func (q Query) evaluate(owner Set, inOrder bool) *evaluation {
	shape := owner.Shape()
	e := &evaluation{query: q, grid: grid.AlignedWith(shape.First), scratch: layout.TakeScratch()}
	p := q.plan(e.grid, shape.Memory)
	e.lookedUp = p.lookedUp

	e.within = grid.Extent{From: math.MaxUint64}
	for _, o := range p.sparse {
		e.within = e.within.Including(o.offset.ExtentOf(grid.Extent{To: o.shape.Last / 64}))
		e.wordCount = min(e.wordCount+o.shape.WordsAtMost(), maxWords)
	}
	aroundSparse := e.within
	for _, d := range p.dense {
		e.within = e.within.Including(d.extent)
		e.wordCount += d.shape.WordsAtMost()
	}

	if len(p.dense) == 0 && len(p.sparse) == 1 && p.need <= 1 && !inOrder {
		next, end := p.sparse[0].Scan()
		e.source, e.endSource, e.ascending = p.sparse[0].offset.Shift(next), end, p.sparse[0].shape.Sorted
	} else {
		c := e.combine(owner, p, aroundSparse)
		e.source, e.endSource, e.ascending = c.next, c.close, true
	}
	if len(e.lookedUp) > 0 {
		e.source = layout.Expand(e.source) // the plan has allowed for a lookup of each word
	}
	return e
}

// combine returns a combiner for the dense and sparse sets. It has read those that need sorting.
func (e *evaluation) combine(owner Set, p readPlan, aroundSparse grid.Extent) *combiner {
	c := newCombiner(owner, p.need, p.dense, len(p.sparse) > 0)
	streamsLeft := policy.MaxStreams(owner.Shape().Memory)
	for _, o := range p.sparse {
		if e.query.err() != nil {
			break
		}
		next, end := o.Scan()
		if o.shape.Sorted && streamsLeft > 0 {
			streamsLeft--
			c.addSorted(o.offset.Shift(next), end, o.excluded)
		} else {
			c.addUnsorted(o.offset.Shift(next), aroundSparse, o.excluded)
			end()
		}
	}
	return c
}

func (e *evaluation) close() {
	e.endSource()
	e.scratch.Release()
}

// next is a [layout.Source]. It ends early once any set has failed.
func (e *evaluation) next() []layout.Word {
	for e.query.err() == nil {
		words := e.source()
		if words == nil {
			break
		}
		for n := range e.lookedUp {
			words = e.filter(words, &e.lookedUp[n])
		}
		if len(words) > 0 && e.query.err() == nil {
			return words
		}
	}
	return nil
}

// filter keeps the elements that a set has, or if the set is excluded, those that it lacks.
func (e *evaluation) filter(words []layout.Word, o *operand) []layout.Word {
	flip := -layout.OneIf(o.excluded)
	for batch := range slices.Chunk(words, layout.BatchWords) {
		for n, found := range o.offset.LookUp(o.LayoutReader(), batch, &e.scratch.Words) {
			batch[n].Bits &= found.Bits ^ flip
		}
	}
	return layout.Nonzero(words)
}

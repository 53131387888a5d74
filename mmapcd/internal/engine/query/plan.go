package query

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
)

// An operand is a set in a query.
type operand struct {
	Set
	shape    policy.Shape
	offset   grid.Offset
	excluded bool // it is one of the query's Without
}

// A readPlan says how each operand is read.
type readPlan struct {
	dense    []denseSet
	sparse   []operand // sorted or not
	lookedUp []operand
	// need is how many of the dense and sparse sets must have an element, or Odd.
	need int
}

func (q Query) operands(g grid.Grid) []operand {
	operands := make([]operand, 0, len(q.Sets)+len(q.Without))
	for at, s := range slices.Concat(q.Sets, q.Without) {
		shape := s.Shape()
		operands = append(operands, operand{s, shape, g.OffsetOf(shape.First), at >= len(q.Sets)})
	}
	return operands
}

// lead returns the index of the smallest set that must contain the whole result. There
// is none unless an element has to be in all of the query's Sets.
func (q Query) lead(operands []operand) (lead int, ok bool) {
	for at, o := range operands[:len(q.Sets)] {
		if o.shape.Lookups() < operands[lead].shape.Lookups() {
			lead = at
		}
	}
	return lead, q.Need == len(q.Sets)
}

// plan chooses how to read each set. A set that is read whole is verified on the way. One
// that is only looked up, and has to be verified all the same, is checked here.
func (q Query) plan(g grid.Grid, memory int64) readPlan {
	operands := q.operands(g)
	lead, hasLead := q.lead(operands)
	p := readPlan{need: min(q.Need, len(q.Sets)+1)}
	lookUp := func(o operand, verify bool) {
		if verify {
			o.Check()
		}
		p.lookedUp = append(p.lookedUp, o)
		if !o.excluded {
			p.need--
		}
	}
	for at, o := range operands {
		canLookUp := hasLead && at != lead
		if canLookUp && policy.LookupsBeatReading(o.shape, operands[lead].shape) {
			// With today's thresholds MustVerify is false here. Asking it keeps the promise
			// about damage if lookups are ever made to win sooner.
			lookUp(o, q.verifyAll || policy.MustVerify(o.shape, operands[lead].shape))
		} else if own, isDense := denseExtent(o); isDense {
			p.dense = append(p.dense, newDenseSet(o, own))
		} else if canLookUp && policy.LookupsBeatSorting(o.shape, operands[lead].shape, memory) {
			lookUp(o, true) // the check also brings the set into the cache, in sequence
		} else {
			p.sparse = append(p.sparse, o)
		}
	}
	return p
}

package query

import (
	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A runJoiner turns ascending words into runs of consecutive elements. The caller may mark
// some elements, and a run ends where marked and unmarked ones meet.
type runJoiner struct {
	grid  grid.Grid
	visit func(first, last uint64, marked bool) error

	open        bool // first … last is a run that the next word may continue
	first, last uint64
	marked      bool
}

// add takes the next word. The bits of marks say which of its elements are marked.
func (r *runJoiner) add(word layout.Word, marks uint64) error {
	for rest := word.Bits; rest != 0; {
		marked, alike := rest&-rest&marks != 0, rest&^marks
		if marked {
			alike = rest & marks
		}
		x := r.grid.Element(word.At, rest)
		if !r.open || x != r.last+1 || marked != r.marked {
			if err := r.end(); err != nil {
				return err
			}
			r.open, r.first, r.marked = true, x, marked
		}
		length, later := layout.LowestRun(alike)
		r.last, rest = x+length-1, rest&^alike|later
	}
	return nil
}

// end calls visit with the open run, if there is one.
func (r *runJoiner) end() error {
	if !r.open {
		return nil
	}
	return r.visit(r.first, r.last, r.marked)
}

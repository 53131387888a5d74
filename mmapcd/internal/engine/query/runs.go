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

// add takes the next word or fill. The bits of marks say which elements of each of its words
// are marked; of a fill, all or none may be.
func (r *runJoiner) add(word layout.Word, marks uint64) error {
	if word.IsFill() {
		first := r.grid.Element(word.First(), 1)
		return r.addRun(first, first+word.Count()-1, marks != 0)
	}
	for rest := word.Bits; rest != 0; {
		marked, alike := rest&-rest&marks != 0, rest&^marks
		if marked {
			alike = rest & marks
		}
		first := r.grid.Element(word.At, rest)
		length, later := layout.LowestRun(alike)
		if err := r.addRun(first, first+length-1, marked); err != nil {
			return err
		}
		rest = rest&^alike | later
	}
	return nil
}

func (r *runJoiner) addRun(first, last uint64, marked bool) error {
	if !r.open || first != r.last+1 || marked != r.marked {
		if err := r.end(); err != nil {
			return err
		}
		r.open, r.first, r.marked = true, first, marked
	}
	r.last = last
	return nil
}

// end calls visit with the open run, if there is one.
func (r *runJoiner) end() error {
	if !r.open {
		return nil
	}
	return r.visit(r.first, r.last, r.marked)
}

package query

import (
	"github.com/cdfile/cdfile/mmapcd/internal/engine/grid"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A Merged gives the members that a set would have after a change, in ascending order.
type Merged struct{ combiner *combiner }

// Merge reads all of a set and all the words of a change before it returns, so the caller
// may then modify the set. Any failure is the set's. Close must follow.
func Merge(s Set, op layout.Op, change layout.Source) Merged {
	need := 1
	if op == layout.Toggle {
		need = Odd
	}
	c, whole := newCombiner(s, need, nil, true), grid.Extent{To: s.Shape().Last / 64}
	c.addUnsorted(change, whole, op == layout.Unset)
	members, end := s.Scan()
	defer end()
	c.addUnsorted(members, whole, false)
	return Merged{c}
}

// WordsAtMost bounds the number of words that Next gives.
func (m Merged) WordsAtMost() uint64 { return m.combiner.sorter.Len() }

// Next is a [layout.Source]. It gives fills only if the set or the change had some.
func (m Merged) Next() []layout.Word { return m.combiner.next() }

// Close frees the memory and the temporary file.
func (m Merged) Close() { m.combiner.close() }

package query

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// interleave merges sources of entries that are ascending into one such source. It keeps entries
// with the same word apart. The sources meet in pairs, so each entry is copied once for each
// doubling of their number.
func interleave(sources []layout.Source) layout.Source {
	switch len(sources) {
	case 0:
		return func() []layout.Word { return nil }
	case 1:
		return sources[0]
	}
	half := len(sources) / 2
	pair := &interleaver{sides: [2]feed{{source: interleave(sources[:half])}, {source: interleave(sources[half:])}}}
	return pair.next
}

// An interleaver merges two sources.
type interleaver struct {
	sides  [2]feed
	output [layout.BatchSize]layout.Word
}

func (m *interleaver) next() (words []layout.Word) {
	a, b := &m.sides[0], &m.sides[1]
	switch inA, inB := a.hasPending(), b.hasPending(); {
	case !inA:
		words, b.pending = b.pending, nil
	case !inB:
		words, a.pending = a.pending, nil
	default:
		fromA, fromB := mergeInto(&m.output, a.pending, b.pending)
		words, a.pending, b.pending = m.output[:fromA+fromB], a.pending[fromA:], b.pending[fromB:]
	}
	return words
}

// mergeInto fills dst until it is full or one list has run out, and returns how many it has taken
// from each. Which list comes next cannot be predicted, so the loop has no branch on that.
//
//go:noinline
func mergeInto(dst *[layout.BatchSize]layout.Word, a, b []layout.Word) (i, j uint64) {
	for i < uint64(len(a)) && j < uint64(len(b)) && i+j < layout.BatchSize {
		x, y := a[i], b[j]
		takesB := y.At<<markBits < x.At<<markBits
		if takesB {
			x = y
		}
		dst[i+j] = x
		step := layout.OneIf(takesB)
		i, j = i+1-step, j+step
	}
	return i, j
}

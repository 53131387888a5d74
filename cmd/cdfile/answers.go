package main

import (
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
)

// An answerSheet is the elements of some items, with an answer for each.
type answerSheet struct {
	elements []uint64
	answers  []bool
}

// fill takes the first element of each item, and reports whether those are all.
func (s *answerSheet) fill(items []input.Item) (singles bool) {
	s.elements, s.answers = resized(s.elements, len(items)), resized(s.answers, len(items))
	var widths uint64
	for at, item := range items {
		s.elements[at] = item.Lo
		widths |= item.Hi - item.Lo
	}
	return widths == 0
}

// resized returns a slice of length n, in the memory of s if that is large enough.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

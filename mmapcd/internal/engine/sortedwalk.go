package engine

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// This file is the part of a walk that reads a sorted layout. It needs neither an index nor
// a sorter, and it gives a long run as a fill.

// sortedGrowth is how much more each read takes than the one before. The first takes one
// entry, which is all that a seek wants, and the fifth a full batch.
const sortedGrowth = 4

// readSorted returns the next words and fills, if any, ascending. It narrows the walk's range
// to what is left.
func (w *walk) readSorted() (words []layout.Word) {
	w.visited = min(max(sortedGrowth*w.visited, 1), layout.BatchSize)
	var reached uint64
	if w.backward {
		words, reached = w.t.sorted.ReadDown(w.unread.from, w.unread.to, w.visited, &w.scratch.Words)
		w.done, w.unread.to = reached == w.unread.from, reached-1
	} else {
		words, reached = w.t.sorted.ReadUp(w.unread.from, w.unread.to, w.visited, &w.scratch.Words)
		w.done, w.unread.from = reached == w.unread.to, reached+1
	}
	return words
}

package engine

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// This file is the part of a walk that reads a sorted layout. It needs neither an index nor
// a sorter, and it gives a long run as a fill.

// sortedGrowth is how much more each read takes than the one before. The first takes one
// word, which is all that a seek wants, and the sixth a full batch.
const sortedGrowth = 4

// nextSorted is nextWithFills for a sorted layout.
func (w *walk) nextSorted() []layout.Word {
	t := w.t
	for !w.done && t.Err() == nil {
		read := w.readSorted()
		if len(read.Words) > 0 && t.Err() == nil {
			w.audit.count -= read.Members
			if w.backward {
				slices.Reverse(read.Words)
			}
			return read.Words
		}
	}
	w.audit.finish(t)
	return nil
}

// readSorted narrows the walk's range to what is left after the read.
func (w *walk) readSorted() (read layout.Reading) {
	left := &w.unread
	w.visited = min(max(sortedGrowth*w.visited, 1), layout.BatchWords)
	if w.backward {
		read = w.t.sorted.ReadDown(left.from, left.to, w.visited, &w.scratch.Words)
		w.done, left.to = read.Reached == left.from, read.Reached-1
	} else {
		read = w.t.sorted.ReadUp(left.from, left.to, w.visited, &w.scratch.Words)
		w.done, left.from = read.Reached == left.to, read.Reached+1
	}
	return read
}

// Package advice decides what to tell the system's page cache: what to read ahead,
// what to keep in huge pages, and what to start writing before a sync asks for it.
//
// The system's own read-ahead is off for a set's file, because one access to a hole
// would fill megabytes of cache with zeros. The rules here take its place. They affect
// only speed and memory: no answer and no guarantee depends on them.
//
// Each file covers one kind of advice, with its thresholds at the top.
package advice

import (
	"iter"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

const pageSize = format.PageSize

// A File takes the advice. [osfile.File] documents the methods.
type File interface {
	Allocated() (int64, error)
	WouldWait(off int64) bool
	IsCached(off, length int64) bool
	ReadAhead(off, length int64)
	CacheHuge(off, length int64)
	StartWriteback(off, length int64)
	AwaitWriteback(off, length int64) error
}

// Extents yields the parts of a sparse file that hold data, in ascending order.
// Finding each one takes two system calls.
type Extents = iter.Seq[memory.Span]

// maxShortExtents is how many short extents show that a file is scattered. Searching
// the rest of such a file for long ones would cost more than the advice saves.
const maxShortExtents = 16

// untilScattered yields the extents until too many have been shorter than minLength.
func untilScattered(extents Extents, minLength int64) Extents {
	return func(yield func(memory.Span) bool) {
		short := 0
		for extent := range extents {
			if extent.Len() < minLength {
				short++
			}
			if !yield(extent) || short > maxShortExtents {
				return
			}
		}
	}
}

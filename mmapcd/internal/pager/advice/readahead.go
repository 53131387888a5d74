package advice

import (
	"iter"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

const (
	// longRead is the number of cells after which a reader is likely to want the rest
	// of the set too. A caller that takes only a few members stays well below it.
	longRead = 1 << 14
	// maxReadAhead bounds the bytes that one call asks for. More would push the first
	// of them out of the cache of a small machine before they are used.
	maxReadAhead = 4 << 30
	// requestSize is the most that one request asks for. Linux cuts each request down
	// to the device's read-ahead size, which is 128 KiB unless it has been changed.
	requestSize = 128 << 10
	// windowPages is how far a sequential pass reads ahead at a time: 4 MiB keeps the
	// disk busy, and does not need the file to fit the cache.
	windowPages = 1024
	// copyStep is how much of a cold file is read ahead and then copied at a time: enough
	// to keep the disk busy, and little enough to stay in the cache until it is copied.
	copyStep = 8 << 20
)

// IsLongRead reports whether a caller that has read so many cells, or is about to,
// should have the whole set read ahead.
func IsLongRead(cells uint64) bool { return cells >= longRead }

// ReadAhead starts to read up to budget bytes of a span, for a caller that is about to
// visit most of it. extents are the span's data. It gives up on scattered data, where
// asking for a page costs as much as reading it.
func ReadAhead(file File, s memory.Span, extents Extents, budget int64) {
	budget = min(budget, maxReadAhead)
	// Asking for pages that are cached takes a tenth of the time of a query on dense sets.
	if s.Len() <= budget && file.IsCached(s.Start, s.Len()) {
		return
	}
	for extent := range untilScattered(extents, requestSize) {
		extent.End = min(extent.End, extent.Start+budget)
		request(file, extent)
		budget -= extent.Len()
		if budget <= 0 {
			return
		}
	}
}

// CopySteps cuts a span without holes into the steps in which to copy it. It starts to read
// each step before yielding it, unless both ends of the step are cached.
func CopySteps(file File, s memory.Span) iter.Seq[memory.Span] {
	return func(yield func(memory.Span) bool) {
		for off := s.Start; off < s.End; off += copyStep {
			step := memory.Span{Start: off, End: min(off+copyStep, s.End)}
			if file.WouldWait(step.Start) || file.WouldWait(step.End-1) {
				request(file, step)
			}
			if !yield(step) {
				return
			}
		}
	}
}

func request(file File, s memory.Span) {
	for off := s.Start; off < s.End; off += requestSize {
		file.ReadAhead(off, min(requestSize, s.End-off))
	}
}

// Window returns the pages start … end-1 that a sequential pass should read ahead, when
// it has just moved from one page to another. Pages are numbered from the start of the
// pass, and each holds cellsPerPage cells. For most moves the window is empty.
func Window(from, to, cellsPerPage uint64) (start, end uint64) {
	switch {
	case !IsLongRead(from*cellsPerPage) && IsLongRead(to*cellsPerPage):
		return to, 2 * windowPages
	case from/windowPages != to/windowPages:
		return to + windowPages, to + 2*windowPages
	}
	return 0, 0
}

package advice

import (
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// A file that is cached in huge pages takes a new process one fault for each 2 MiB, and
// its lookups miss the TLB less. But a huge page caches the holes within it too, so
// only parts of a file that are mostly data get them.
//
// The functions here take a limit, which is where the body ends. The huge pages that
// hold the header or the journal are left out: every commit writes to those, and ext4
// walks all the blocks of a huge page for each write.

// bytesPerDataByte is the most cache that huge pages may take for each byte of data.
const bytesPerDataByte = 2

// hugePagesOf returns the huge pages that a span touches, among those that are allowed.
func hugePagesOf(s memory.Span, limit int64) memory.Span {
	const offsetMask = osfile.HugePage - 1
	return memory.Span{Start: max(s.Start&^offsetMask, osfile.HugePage), End: min(s.End+offsetMask, limit) &^ offsetMask}
}

// ReadHuge asks for a span to be cached in huge pages, if the file is dense and
// [ReadAhead] would read all of the span with this budget.
func ReadHuge(file File, s memory.Span, budget, limit int64) {
	huge := hugePagesOf(s, limit)
	if s.Len() > min(budget, maxReadAhead) || s.Len() <= osfile.HugePage || huge.Len() == 0 {
		return
	}
	if allocated, err := file.Allocated(); err == nil && allocated >= limit/bytesPerDataByte {
		file.CacheHuge(huge.Start, huge.Len())
	}
}

// FilledHoles tracks the huge pages in which a writer is filling holes, so that the
// cache can have them before the writer's buffers are written out.
type FilledHoles struct {
	seen    map[int64]bool // huge pages, by their offset
	filled  int64          // bytes
	waiting []int64        // seen, and not yet asked for
	asking  sync.WaitGroup
}

// Note counts the page at off as filled. It asks for the huge pages seen so far whenever
// they are dense enough on average. A goroutine does that, since zeroing them takes time.
func (h *FilledHoles) Note(file File, off, limit int64) {
	page := hugePagesOf(memory.Span{Start: off, End: off + pageSize}, limit)
	if page.Len() == 0 {
		return
	}
	if h.seen == nil {
		h.seen = map[int64]bool{}
	}
	h.filled += pageSize
	if !h.seen[page.Start] {
		h.seen[page.Start], h.waiting = true, append(h.waiting, page.Start)
	}
	if starts := h.waiting; len(starts) > 0 && h.filled >= h.dataNeeded() {
		h.waiting = nil
		h.asking.Go(func() {
			for _, start := range starts {
				file.CacheHuge(start, osfile.HugePage)
			}
		})
	}
}

// dataNeeded returns how many bytes must be filled to justify all huge pages seen.
func (h *FilledHoles) dataNeeded() int64 {
	return int64(len(h.seen)) * osfile.HugePage / bytesPerDataByte
}

// Wait returns once every request that Note has started is done.
func (h *FilledHoles) Wait() { h.asking.Wait() }

// Reset forgets the huge pages seen so far, so that their list stays bounded. It must follow
// each flush, which has cached those not yet asked for as small pages. If more bytes were
// filled than the forgotten pages needed, the surplus counts towards later ones.
func (h *FilledHoles) Reset() {
	h.filled = max(h.filled-h.dataNeeded(), 0)
	h.seen, h.waiting = nil, nil
}

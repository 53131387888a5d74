package advice

import (
	"slices"
	"sync/atomic"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A lookup of a page that is not cached waits for the disk, and the next lookup cannot
// start meanwhile. So a batch of lookups asks for all its pages first, and the disk
// reads them in parallel. Asking takes a system call for each page, which on a warm
// cache would be most of the work. So a batch first probes whether a few of its pages
// are cached, and the longer the probes succeed, the more lookups go without one.

const (
	// probesPerBatch is few enough to cost little beside a batch of 256 lookups, and
	// enough to notice a file of which half is cached, 15 times in 16.
	probesPerBatch = 4
	// maxUnprobed is the most lookups between two probes. It bounds the slow lookups
	// after the system has dropped the file's pages.
	maxUnprobed = 1 << 15
)

// A Prefetcher remembers how far one open set can rely on its file being cached.
// Transactions share it without a lock, since a lost update only moves a probe.
type Prefetcher struct {
	interval atomic.Int64 // the lookups between two probes
	left     atomic.Int64 // the lookups until the next probe
}

// IsDue counts a batch of lookups, and reports whether to call Prefetch for their pages.
func (p *Prefetcher) IsDue(lookups int) bool {
	if p.left.Add(-int64(lookups)) >= 0 {
		return false
	}
	interval := min(2*p.interval.Load()+1, maxUnprobed)
	p.interval.Store(interval)
	p.left.Store(interval)
	return true
}

// Prefetch starts to read the pages with these numbers, unless they seem to be cached.
// It may reorder and overwrite the list.
func (p *Prefetcher) Prefetch(file File, pages []uint64) {
	if !anyIsCold(file, pages) {
		return
	}
	p.interval.Store(0)
	p.left.Store(0)
	slices.Sort(pages)
	pages = slices.Compact(pages)
	for len(pages) > 0 {
		neighbours := 1
		for neighbours < len(pages) && pages[neighbours] == pages[neighbours-1]+1 {
			neighbours++
		}
		start := int64(pages[0]) * pageSize
		request(file, memory.Span{Start: start, End: start + int64(neighbours)*pageSize})
		pages = pages[neighbours:]
	}
}

// anyIsCold probes a few of the pages, and reports whether one of them is not cached.
func anyIsCold(file File, pages []uint64) bool {
	probes := min(len(pages), probesPerBatch)
	for n := range probes {
		if file.WouldWait(int64(pages[n*len(pages)/probes]) * pageSize) {
			return true
		}
	}
	return false
}

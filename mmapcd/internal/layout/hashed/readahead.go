package hashed

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

const pageEntries = format.PageSize / format.EntrySize

// ReadAhead asks for the index and the entries, for lookups all over the set.
func (t *Table) ReadAhead() {
	if !t.hasReadAhead {
		t.hasReadAhead = true
		inUse := memory.Span{End: min(int64(format.EntryOffset(t.head.Entries)), t.file.Size())}
		t.file.ReadAhead(inUse, inUse.Len())
	}
}

// A series is the pages of the index, or those of the entries, numbered from 0.
type series struct {
	perGroup uint64
	offset   func(page uint64) uint64
}

var (
	indexPages = series{format.GroupIndexPages, func(p uint64) uint64 { return format.IndexPageNumber(p) * format.PageSize }}
	entryPages = series{format.GroupEntries / pageEntries, func(p uint64) uint64 { return format.EntryOffset(p * pageEntries) }}
)

// readAheadOf reads ahead of a pass over a series, which has moved from one page to
// another. The pages of a series are contiguous only within a segment.
func (t *Table) readAheadOf(s series, previous, current uint64) {
	from, to := advice.Window(previous, current, pageEntries)
	to = min(to, t.groups*s.perGroup)
	for from < to {
		_, endGroup := format.Segment(from / s.perGroup)
		end := min(endGroup*s.perGroup, to)
		span := memory.Span{Start: int64(s.offset(from)), End: int64(s.offset(end-1)) + format.PageSize}
		t.file.ReadAhead(span, span.Len())
		from = end
	}
}

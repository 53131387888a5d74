package advice

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

const kibibyte, mebibyte, gibibyte int64 = 1 << 10, 1 << 20, 1 << 30

// A recorder is a file that only lists the advice that it gets.
type recorder struct {
	allocated    int64
	cached       bool
	writebackErr error

	probes                 int
	read, started, awaited []memory.Span
	mu                     sync.Mutex // guards huge
	huge                   []memory.Span
}

func span(off, length int64) memory.Span { return memory.Span{Start: off, End: off + length} }

func (r *recorder) Allocated() (int64, error) { return r.allocated, nil }
func (r *recorder) IsCached(_, _ int64) bool  { return r.cached }

func (r *recorder) WouldWait(int64) bool {
	r.probes++
	return !r.cached
}

func (r *recorder) ReadAhead(off, length int64) { r.read = append(r.read, span(off, length)) }

func (r *recorder) StartWriteback(off, length int64) {
	r.started = append(r.started, span(off, length))
}

func (r *recorder) AwaitWriteback(off, length int64) error {
	r.awaited = append(r.awaited, span(off, length))
	return r.writebackErr
}

func (r *recorder) CacheHuge(off, length int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.huge = append(r.huge, span(off, length))
}

// spaced returns count spans of one length, which start step apart.
func spaced(start, step, length int64, count int) (spans []memory.Span) {
	for n := range int64(count) {
		spans = append(spans, span(start+n*step, length))
	}
	return spans
}

func extents(spans ...memory.Span) Extents { return slices.Values(spans) }

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func expectSpans(t *testing.T, what string, got []memory.Span, want ...memory.Span) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %d: %v, want %d: %v", what, len(got), got[:min(len(got), 5)], len(want), want[:min(len(want), 5)])
	}
}

func TestReadAhead(t *testing.T) {
	const request = 128 * kibibyte
	whole := span(0, 100*gibibyte)
	for name, c := range map[string]struct {
		data   []memory.Span
		budget int64
		want   []memory.Span
	}{
		"skips holes":                {spaced(0, gibibyte, request, 100), gibibyte, spaced(0, gibibyte, request, 100)},
		"keeps to its budget":        {[]memory.Span{whole}, mebibyte, spaced(0, request, request, 8)},
		"has a bound of its own":     {[]memory.Span{whole}, whole.Len(), spaced(0, request, request, 32768)},
		"gives up on scattered data": {spaced(0, gibibyte, pageSize, 100), gibibyte, spaced(0, gibibyte, pageSize, 17)},
	} {
		var file recorder
		ReadAhead(&file, whole, extents(c.data...), c.budget)
		expectSpans(t, name, file.read, c.want...)
	}
}

func TestCachedPagesAreNotReadAhead(t *testing.T) {
	file, s := recorder{cached: true}, span(0, pageSize)
	ReadAhead(&file, s, extents(s), s.Len())
	expectSpans(t, "requests", file.read)
}

func TestCopyStepsAreReadAheadWhileTheyAreCold(t *testing.T) {
	var file recorder
	var steps []memory.Span
	for step := range CopySteps(&file, span(0, 20*mebibyte)) {
		steps, file.cached = append(steps, step), true
	}
	expectSpans(t, "steps", steps, span(0, 8*mebibyte), span(8*mebibyte, 8*mebibyte), span(16*mebibyte, 4*mebibyte))
	expectSpans(t, "requests", file.read, spaced(0, 128*kibibyte, 128*kibibyte, 64)...)
}

func TestWindowsCoverALongPassOnceAndStayAheadOfIt(t *testing.T) {
	const cellsPerPage, firstLongPage = 256, 64
	var end uint64 = firstLongPage
	for page := uint64(1); page < 10_000; page++ {
		from, to := Window(page-1, page, cellsPerPage)
		if from < to {
			expect(t, "the start of a window", from, end)
			end = to
		}
		if page < firstLongPage {
			expect(t, "a short pass reads ahead", from < to, false)
		} else if ahead := end - page; ahead <= 1024 || ahead > 2048 {
			t.Fatalf("at page %d, the windows end at %d", page, end)
		}
	}
}

func TestPrefetcherProbesLessWhileTheCacheIsWarm(t *testing.T) {
	file := recorder{cached: true}
	var p Prefetcher
	pages := func() []uint64 { return []uint64{9, 3, 3, 5, 9, 3, 5, 5} }
	gap, longestGap := 0, 0
	for range 1 << 18 {
		gap++
		if p.IsDue(1) {
			file.probes = 0
			p.Prefetch(&file, pages())
			expect(t, "probes", file.probes, 4)
			gap, longestGap = 0, max(longestGap, gap-1)
		}
	}
	expect(t, "the most lookups without a probe", longestGap, 32768)
	expectSpans(t, "requests to a warm cache", file.read)

	file.cached = false
	p.Prefetch(&file, append(pages(), 6))
	expectSpans(t, "requests to a cold cache", file.read, span(3*pageSize, pageSize), span(5*pageSize, 2*pageSize), span(9*pageSize, pageSize))
	expect(t, "the next batch is probed", p.IsDue(1), true)
}

func TestReadHuge(t *testing.T) {
	const limit = 21 * mebibyte
	whole := span(0, limit)
	for name, c := range map[string]struct {
		allocated, budget int64
		want              []memory.Span
	}{
		"all but the header's and the journal's": {limit / 2, limit, []memory.Span{span(2*mebibyte, 18*mebibyte)}},
		"mostly holes":                           {limit/2 - 1, limit, nil},
		"beyond the budget":                      {limit, limit - 1, nil},
	} {
		file := recorder{allocated: c.allocated}
		ReadHuge(&file, whole, c.budget, limit)
		expectSpans(t, name, file.huge, c.want...)
	}
}

func TestFilledHolesGetAHugePageOnceHalfFull(t *testing.T) {
	var file recorder
	var holes FilledHoles
	for n := range int64(256) {
		expectSpans(t, "before that", file.huge)
		holes.Note(&file, 4*mebibyte+n*pageSize, gibibyte)
		holes.Wait()
	}
	expectSpans(t, "at half", file.huge, span(4*mebibyte, 2*mebibyte))

	holes.Reset()
	for n := range int64(400) {
		holes.Note(&file, (8+2*n)*mebibyte, gibibyte)
	}
	holes.Wait()
	expect(t, "huge pages after scattered writes", len(file.huge), 1)
}

func TestWritebackStartsAfterEach16Writes(t *testing.T) {
	var file recorder
	var writeback Writeback
	for _, written := range spaced(0, mebibyte, pageSize, 47) {
		writeback.Note(&file, written)
	}
	expectSpans(t, "started", file.started, spaced(0, 16*mebibyte, 15*mebibyte+pageSize, 2)...)
}

func TestWriteBackInSteps(t *testing.T) {
	const step = 8 * mebibyte
	long := span(gibibyte, 3*step+pageSize)
	for name, c := range map[string]struct{ data, want []memory.Span }{
		"whole steps only":           {[]memory.Span{long}, spaced(gibibyte, step, step, 3)},
		"passes a few short extents": {append(spaced(0, step, pageSize, 16), long), spaced(gibibyte, step, step, 3)},
		"gives up on scattered data": {append(spaced(0, step, pageSize, 17), long), nil},
	} {
		var file recorder
		expect(t, name, WriteBackInSteps(&file, long.End, extents(c.data...)), nil)
		expectSpans(t, name, file.awaited, c.want...)
	}
	failing := recorder{writebackErr: errors.New("the disk has failed")}
	expect(t, "a failed write", WriteBackInSteps(&failing, long.End, extents(long)), failing.writebackErr)
}

func TestShouldSpillEarly(t *testing.T) {
	expect(t, "below 32 MiB", ShouldSpillEarly(8191), false)
	expect(t, "at 32 MiB", ShouldSpillEarly(8192), true)
}

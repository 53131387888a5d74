package policy

import (
	"math"
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// Each test states a rule by the cases on both sides of its boundary. The numbers are
// written out, so that moving a threshold means changing its test on purpose.

const mebibyte = 1 << 20

var flat = layout.Traits{CellShift: 2, Flat: true}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// turnsAt checks that a rule is false for the value before first, and true for first.
func turnsAt(t *testing.T, what string, first uint64, rule func(uint64) bool) {
	t.Helper()
	if before, at := rule(first-1), rule(first); before || !at {
		t.Errorf("%s: %v for %d and %v for %d, want false and true", what, before, first-1, at, first)
	}
}

func TestWordsAtMost(t *testing.T) {
	expect(t, "sparse cells", Shape{Traits: flat, Count: 10, Places: 10}.WordsAtMost(), 10)
	expect(t, "full cells", Shape{Traits: flat, Count: 2560, Places: 10}.WordsAtMost(), 40)
}

func TestSharesOfMemory(t *testing.T) {
	expect(t, "a spool", SpoolMemory(64*mebibyte), 8*mebibyte)
	expect(t, "a writer's sorter", Shape{Memory: 64 * mebibyte, Writes: true}.SorterMemory(), 8*mebibyte)
	expect(t, "a reader's sorter", Shape{Memory: 64 * mebibyte}.SorterMemory(), 16*mebibyte)
	expect(t, "the indexes", IndexMemory(64*mebibyte), 32*mebibyte)
}

func TestWaitingInsertions(t *testing.T) {
	expect(t, "their memory", WaitingMemory(64*mebibyte), 32*mebibyte)
	turnsAt(t, "insertions in a row", 1025, func(n uint64) bool { return ShouldDefer(n, 1, true) })
	turnsAt(t, "a slice", 1025, func(n uint64) bool { return ShouldDefer(n, n, false) })
	turnsAt(t, "a slice for an empty set", 2, func(n uint64) bool { return ShouldDefer(n, n, true) })
	turnsAt(t, "places, for a slice of 99", 1600, func(places uint64) bool { return SliceShouldWait(99, places) })
}

func TestShouldSort(t *testing.T) {
	turnsAt(t, "words, when the pages fit", 16385, func(words uint64) bool {
		return Change{Words: words, Pages: 100, Capacity: 100}.ShouldSort()
	})
	turnsAt(t, "words, when the pages do not fit", 257, func(words uint64) bool {
		return Change{Words: words, Pages: 101, Capacity: 100}.ShouldSort()
	})
	expect(t, "one word for a sorted layout", Change{Words: 1, MustAscend: true}.ShouldSort(), true)
	turnsAt(t, "words, to merge a slice", 257, func(words uint64) bool {
		return !Change{Words: words, Capacity: 100, MustAscend: true}.SuitsAnyOrder()
	})
	expect(t, "a change in the file's order", Change{Words: 1 << 30, Pages: 1 << 20, Capacity: 1, InFileOrder: true}.ShouldSort(), false)
}

func TestPartPages(t *testing.T) {
	expect(t, "the least memory", PartPages(1), 1)
	expect(t, "little memory", PartPages(800), 100)
	expect(t, "much memory", PartPages(1<<30), 1024)
}

func TestRangesAreShort(t *testing.T) {
	expect(t, "no ranges", RangesAreShort(0, 0), true)
	turnsAt(t, "ranges, for 6400 words", 100, func(ranges uint64) bool { return RangesAreShort(ranges, 6400) })
}

func TestCanJudgeChange(t *testing.T) {
	turnsAt(t, "pages, in little memory", 16, func(pages uint64) bool { return CanJudgeChange(pages, 16) })
	turnsAt(t, "pages, in much memory", 4096, func(pages uint64) bool { return CanJudgeChange(pages, 1<<18) })
}

func TestShouldRewrite(t *testing.T) {
	// The change has taken a page for every two words, in a set of 1000 pages.
	rewrites := func(wordsLeft, capacity uint64) bool {
		return ShouldRewrite(Measurement{PagesTaken: 100, WordsDone: 200, WordsLeft: wordsLeft}.PagesToFinish(1000, capacity), 1000)
	}
	turnsAt(t, "words left", 3001, func(wordsLeft uint64) bool { return rewrites(wordsLeft, 999) })
	expect(t, "a set that fits in memory", rewrites(1<<40, 1000), false)

	turnsAt(t, "members dropped", 100, func(dropped uint64) bool { return ShouldKeepByRewriting(dropped, 6400) })
	expect(t, "words ahead", WordsAhead(10, 1000, 5000), 50)
}

func TestShouldDeleteEach(t *testing.T) {
	turnsAt(t, "places of the target", 202, func(places uint64) bool {
		return ShouldDeleteEach(Shape{Places: 100}, Shape{Places: places})
	})
}

func TestShouldIndex(t *testing.T) {
	traits := layout.Traits{PlacesPerMiss: 8}
	turnsAt(t, "misses in an empty set", 17, func(misses uint64) bool { return ShouldIndex(misses, 0, traits) })
	turnsAt(t, "misses in a large set", 1017, func(misses uint64) bool { return ShouldIndex(misses, 8000, traits) })
}

func TestShouldScan(t *testing.T) {
	const all = math.MaxUint64
	turnsAt(t, "places, when an index is due", 4097, func(places uint64) bool {
		return Walk{Places: places, IndexIsDue: true}.ShouldScan()
	})
	turnsAt(t, "words given, after a wasted scan", 1000, func(given uint64) bool {
		return Walk{Places: 128_000, Given: given, IndexIsDue: true, LastScanWasted: true}.ShouldScan()
	})
	turnsAt(t, "words given, in a middling set", 1000, func(given uint64) bool {
		return Walk{Places: 128_000, Given: given, CellsLeft: all}.ShouldScan()
	})
	turnsAt(t, "words given, in a large set", 4096, func(given uint64) bool {
		return Walk{Places: 1 << 30, Given: given, CellsLeft: all}.ShouldScan()
	})
	turnsAt(t, "cells left", 8000, func(left uint64) bool {
		return Walk{Places: 128_000, Given: 5000, CellsLeft: left}.ShouldScan()
	})
	long := Walk{Places: 128_000, Given: 5000, CellsLeft: all, Flat: true}
	expect(t, "a long walk that reads the file in sequence", long.ShouldScan(), false)
	long.Indexed = true
	expect(t, "a long walk through an index", long.ShouldScan(), true)
	expect(t, "a short walk through an index", Walk{Places: 128_000, Indexed: true, IndexIsDue: true}.ShouldScan(), false)
}

func TestIndexLimit(t *testing.T) {
	s := Shape{Places: 1 << 22, Memory: 4 * mebibyte}
	expect(t, "the first index", s.IndexLimit(0, false), 4096)
	expect(t, "the second", s.IndexLimit(4096, true), 65536)
	expect(t, "seeks in order keep to the memory limit", s.IndexLimit(65536, true), 131072)
	expect(t, "other seeks outgrow it", s.IndexLimit(65536, false), 1<<20)
	s.Places = 1 << 30
	expect(t, "the number of scans is bounded", s.IndexLimit(1<<22, true), 1<<23)

	turnsAt(t, "places, for seeks to be in order", 500, func(places uint64) bool { return SeeksInOrder(500, places) })
	expect(t, "the allocation for a small set", IndexAllocation(4096, 10), 10)
	expect(t, "the allocation for a damaged set", IndexAllocation(1<<60, 1<<60), 1<<26)
}

func TestShouldDropIndex(t *testing.T) {
	turnsAt(t, "additions to an empty set", 1025, func(additions uint64) bool { return ShouldDropIndex(additions, 0) })
	turnsAt(t, "additions to a large set", 2025, func(additions uint64) bool { return ShouldDropIndex(additions, 16_000) })
}

// The promise about damage must not depend on memory, as the rule for speed does.
func TestMustVerify(t *testing.T) {
	for _, memory := range []int64{0, 1 << 40} {
		turnsAt(t, "places that go unverified", 4096+8000+1, func(places uint64) bool {
			return !MustVerify(Shape{Places: places, Pages: 100, Memory: memory}, Shape{Places: 1000})
		})
	}
}

func TestLookupsBeatReading(t *testing.T) {
	lead := Shape{Places: 1000}
	turnsAt(t, "places, within memory", 4096+8000+1, func(places uint64) bool {
		return LookupsBeatReading(Shape{Places: places, Pages: 256, Memory: mebibyte}, lead)
	})
	turnsAt(t, "places, beyond memory", 4096+128_000+1, func(places uint64) bool {
		return LookupsBeatReading(Shape{Places: places, Pages: 257, Memory: mebibyte}, lead)
	})
}

func TestLookupsBeatSorting(t *testing.T) {
	turnsAt(t, "pages", 257, func(pages uint64) bool {
		return !LookupsBeatSorting(Shape{Traits: flat, Pages: pages}, Shape{}, mebibyte)
	})
	expect(t, "a hash table", LookupsBeatSorting(Shape{}, Shape{}, mebibyte), false)
	expect(t, "after a lead with long runs", LookupsBeatSorting(Shape{Traits: flat}, longRuns, mebibyte), false)
}

// longRuns is a sorted set of one page.
var longRuns = Shape{Traits: layout.Traits{Sorted: true}, Count: 1 << 40, Places: 3000}

func TestLongRunsCountByTheirWidthOnlyWhereTheyAreExpanded(t *testing.T) {
	large := Shape{Count: 1 << 20, Places: 1 << 20}
	expect(t, "a scan", longRuns.ScanLength(), 3000)
	expect(t, "the words", longRuns.WordsAtMost(), 3000+1<<34)
	expect(t, "as a lead", LookupsBeatReading(large, longRuns), false)
	expect(t, "subtracted from an unsorted set", ShouldDeleteEach(longRuns, large), false)
	large.Sorted = true
	expect(t, "subtracted from a sorted set", ShouldDeleteEach(longRuns, large), true)
	turnsAt(t, "members", 64*3001, func(count uint64) bool {
		return Shape{Traits: longRuns.Traits, Count: count, Places: 3000}.MayHaveLongRuns()
	})
}

func TestMaxStreams(t *testing.T) { expect(t, "streams", MaxStreams(64*mebibyte), 256) }

func TestIsDense(t *testing.T) {
	turnsAt(t, "members within 8000 words", 1000, func(count uint64) bool {
		return Shape{Traits: flat, Count: count, Places: count}.IsDense(5000, 12_999)
	})
	expect(t, "an unordered set", Shape{Count: 1 << 20, Places: 1 << 20}.IsDense(0, 0), false)
	turnsAt(t, "places, to look for a dense part", 4097, func(places uint64) bool {
		return Shape{Traits: flat, Places: places}.MayBeDenseInPart()
	})
}

func TestSampling(t *testing.T) {
	turnsAt(t, "members wanted of 25600", 101, func(k uint64) bool { return ShouldSampleByScan(k, 25_600) })
	expect(t, "draws for 100 members", MaxDraws(100), 264)

	// A sound set must practically never be called damaged, and a damaged one must be soon.
	if bits := -MaxTries * math.Log2(511.0/512); bits < 180 || bits > 360 {
		t.Errorf("a sound set fails every try with a chance of 2^-%.0f", bits)
	}
}

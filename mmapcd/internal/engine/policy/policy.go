// Package policy makes the engine's choices between strategies: whether to sort a change,
// to rewrite a set, to scan or to seek, to read a set or to look members up in it. The
// thresholds for those choices are all here. The functions are pure, so each rule can be
// read and tested without a file.
//
// For a sound set, either side of any choice gives the same results, and only the cost
// differs. Three rules also decide when damage is reported: [MustVerify], which is a
// promise to users, and [MaxTries] and [MaxDraws], which end a search that cannot succeed.
package policy

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A Shape is what a transaction knows about its set without reading the members.
type Shape struct {
	layout.Traits
	First  uint64 // the first element of the universe
	Last   uint64 // its last position
	Count  uint64 // of the members
	Places uint64
	Pages  uint64 // an upper estimate of how many hold the members
	Memory int64  // the transaction's limit, in bytes
	Writes bool   // the transaction is a writer
}

// WordsAtMost bounds the number of nonzero words, counting each word of a fill.
func (s Shape) WordsAtMost() uint64 {
	if s.Sorted {
		return min(s.Count, s.Places+s.Count/64)
	}
	return s.ScanLength()
}

// ScanLength bounds the number of Words that a scan gives, counting a fill as one.
func (s Shape) ScanLength() uint64 { return min(s.Count, s.Places<<s.CellShift) }

// MayHaveLongRuns reports whether most of the set's words may lie in fills.
func (s Shape) MayHaveLongRuns() bool { return s.Sorted && s.Count/64 > s.Places }

// Lookups returns what it costs to look up all members of this set in another, in places.
func (s Shape) Lookups() uint64 {
	if s.Sorted {
		return s.WordsAtMost()
	}
	return s.Places
}

// smallSet is the number of places up to which a set is read whole in some tens of
// microseconds, so that no cleverer strategy can repay its own cost.
const smallSet = 4096

// Shares of the memory limit.

const (
	// spoolShare gives a spool or a sorter an eighth of the limit. A change may use
	// several at once, beside the buffers for its pages.
	spoolShare = 8
	// indexShare gives the indexes for seeks half of the limit.
	indexShare = 2
	// waitingShare gives the insertions that wait half of the limit. The buffers for pages
	// make do with the rest.
	waitingShare = 2
)

// SpoolMemory returns the bytes that one spool may take.
func SpoolMemory(limit int64) int64 { return limit / spoolShare }

// SorterMemory returns the bytes that one sorter may take. A transaction that only reads
// has no buffers, so its sorter gets twice as much.
func (s Shape) SorterMemory() int64 {
	if s.Writes {
		return SpoolMemory(s.Memory)
	}
	return 2 * SpoolMemory(s.Memory)
}

// IndexMemory returns the bytes that the indexes for seeks should stay within.
func IndexMemory(limit int64) int64 { return limit / indexShare }

// WaitingMemory returns the bytes that the insertions which wait in memory may take.
func WaitingMemory(limit int64) int64 { return limit / waitingShare }

// Insertions into a sorted layout.

const (
	// shortSeries is how many insertions in a row go straight into the layout. A loop that
	// also reads in order or deletes would otherwise set up and merge a table at every turn.
	shortSeries = 1024
	// placesPerMergedWord decides whether a slice is merged at once. If it has a word for so
	// many places, it changes every page by tens of words, and waiting for more gains little.
	placesPerMergedWord = 16
)

// ShouldDefer reports whether n insertions should wait in memory, if they make a series of so many
// in a row. A slice for an empty set waits at once: the set then stays empty, which spares all
// later insertions a lookup in it.
func ShouldDefer(series, n uint64, setIsEmpty bool) bool {
	return series > shortSeries || setIsEmpty && n > 1
}

// SliceShouldWait reports whether to look up the elements of a slice and let the new ones wait,
// rather than to merge the slice into a set of so many places.
func SliceShouldWait(elements, places uint64) bool { return elements < places/placesPerMergedWord }

// Large changes.

const (
	// fewWords is the size up to which sorting a change pays only if its pages do not fit
	// in memory. A larger change also gains, from fewer misses in the processor's cache.
	fewWords = 1 << 14
	// maxPartPages is 4 MiB, which fits the processor's cache. The words of a part of the
	// file that is no larger gain nothing from being in order.
	maxPartPages = 1024
	// partsInMemory is how many parts the buffers should hold, so that a spill seldom
	// falls in the middle of a part and has its pages written twice.
	partsInMemory = 8
	// shortRangeWords is the average length up to which the ranges of a load are sorted
	// with its single elements. Longer ones fill enough of each page to go as they came.
	shortRangeWords = 64
	// meteredPages is how many pages a change takes before its cost is judged. Fewer
	// could be one scattered stretch of a change that is otherwise in order.
	meteredPages = 4096
	// rewriteCost is what rewriting a page costs, where changing it costs 1. A rewrite
	// also reads and sorts the members that the change would have left alone.
	rewriteCost = 1.5
	// membersPerDropped is the ratio of all members to deleted ones at which an intersection
	// or a subtraction starts to rewrite its set. Deleted members are usually spread over
	// the set, and so many of them reach most of its pages.
	membersPerDropped = 64
	// lookupCost is how many places can be read in the time that one is looked up and
	// deleted, when a set is subtracted from another.
	lookupCost = 2
)

// A Change describes a change to many words before it is made.
type Change struct {
	Words    uint64
	Pages    uint64 // an estimate of how many it writes to
	Capacity uint64 // how many pages the writer can change between two spills
	// InFileOrder is set if its words already come in the order of their pages, at least
	// for many pages at a time.
	InFileOrder bool
	// MustAscend is set for a sorted layout, which takes a change only in order.
	MustAscend bool
}

// SuitsAnyOrder reports whether the words may as well be applied one by one as they come. In
// an unsorted layout that is so unless a page would be spilled only to be read again. A sorted
// one merges all but a few words faster, and into fuller pages.
func (c Change) SuitsAnyOrder() bool {
	return c.Words <= layout.BatchSize || c.Pages <= c.Capacity && !c.MustAscend
}

// ShouldSort reports whether to put the words in the layout's order first.
func (c Change) ShouldSort() bool {
	return !c.InFileOrder && (c.MustAscend || c.Words > fewWords || !c.SuitsAnyOrder())
}

// PartPages returns the size of the parts of the file that a sorted change goes through
// one at a time, for a writer with this capacity.
func PartPages(capacity uint64) uint64 { return min(max(capacity/partsInMemory, 1), maxPartPages) }

// RangesAreShort reports whether some ranges, which cover so many words in all, should be
// cut into words and sorted.
func RangesAreShort(ranges, words uint64) bool { return words <= shortRangeWords*ranges }

// CanJudgeChange reports whether a change has taken enough pages to predict its cost.
func CanJudgeChange(pagesTaken, capacity uint64) bool {
	return pagesTaken >= min(meteredPages, capacity)
}

// A Measurement is what the latest part of a change has cost.
type Measurement struct {
	PagesTaken uint64 // into buffers, for the last WordsDone words
	WordsDone  uint64
	WordsLeft  uint64
}

// PagesToFinish predicts how many pages the rest of the change will take, if it goes on at
// the measured rate. A set whose setPages all fit the writer's capacity is never spilled,
// so in such a set no page is taken twice.
func (m Measurement) PagesToFinish(setPages, capacity uint64) float64 {
	pages := float64(m.PagesTaken) / float64(m.WordsDone) * float64(m.WordsLeft)
	if setPages <= capacity {
		return min(pages, float64(setPages))
	}
	return pages
}

// WordsAhead estimates how many nonzero words lie in the next widthAhead words of a set,
// given that the last widthBehind words had wordsBehind nonzero ones.
func WordsAhead(wordsBehind, widthBehind, widthAhead uint64) uint64 {
	density := min(float64(wordsBehind)/float64(widthBehind), 1)
	return uint64(density * float64(widthAhead))
}

// ShouldKeepByRewriting reports whether to drop some of a set's count members by clearing
// it and inserting the others again. The caller already holds a copy of those, so this
// rewrite need not read the set, and pays sooner than one that [ShouldRewrite] judges.
func ShouldKeepByRewriting(dropped, count uint64) bool { return dropped >= count/membersPerDropped }

// ShouldRewrite compares two ways to finish a change. Going on would take pagesToChange
// pages, counting a page each time that it is taken. A rewrite would clear the set and
// fill pagesOfResult pages. It reports whether the rewrite is cheaper.
func ShouldRewrite(pagesToChange float64, pagesOfResult uint64) bool {
	return pagesToChange > rewriteCost*float64(pagesOfResult)
}

// ShouldDeleteEach reports whether to subtract a source by deleting each of its members.
// The alternative reads the target, and keeps what the source lacks.
func ShouldDeleteEach(source, target Shape) bool {
	if target.Sorted { // which deletes a fill as a whole
		return source.Places < target.Places/lookupCost
	}
	return source.Lookups() < target.Places/lookupCost
}

// Walks in order. An unsorted layout can list its occupied cells, but not in order. So a walk
// tries each cell in turn, and counts the empty ones as misses. When those have cost about as
// much as a scan would, it scans: either to build an index, or to sort the rest of its range.

const (
	// freeMisses lets a walk cross a short gap in even the smallest set without a scan.
	freeMisses = 16
	// placesPerLookup is how many places a scan reads in the time of one lookup.
	placesPerLookup = 16
	// placesPerUsedWord decides whether a sorted scan was worth its cost. If the walk
	// used less than one word for so many places, an index would have been cheaper.
	placesPerUsedWord = 128
	// longWalk is how many words a walk gives before it is likely to go on to the end.
	longWalk = 4096

	// firstIndex is the number of cells in the first index. It is enough for a few seeks,
	// and takes no time to sort beside the scan that finds them.
	firstIndex = 4096
	// indexGrowth is how much larger each index is than the last, so that a loop of seeks
	// reaches an index of millions of cells in four scans.
	indexGrowth = 16
	// indexBytesPerCell is the memory for each cell while an index is built and copied.
	indexBytesPerCell = 16
	// maxIndexScans bounds how many scans a loop of seeks through a whole set takes, even
	// if its indexes must then exceed the memory limit.
	maxIndexScans = 128
	// maxIndexAllocation is the most cells that are allocated before any is found, since
	// a damaged set may claim any number of places.
	maxIndexAllocation = 1 << 26
	// freeIndexUpdates is how many additions an unused index gets in even the smallest set.
	freeIndexUpdates = 1024
)

// ShouldIndex reports whether the misses of seeks have cost as much as a scan would.
func ShouldIndex(misses, places uint64, traits layout.Traits) bool {
	return misses > freeMisses+places/uint64(traits.PlacesPerMiss)
}

// A Walk describes a walk that may want more than its first few members.
type Walk struct {
	Places    uint64
	Flat      bool   // see [layout.Traits]
	Given     uint64 // the words that it has given so far
	CellsLeft uint64 // in its range, whether occupied or not
	Indexed   bool   // an index covers its next cell
	// IndexIsDue is the answer of ShouldIndex.
	IndexIsDue bool
	// LastScanWasted is the answer of ScanWasWasted for the last walk that scanned. The
	// caller is then likely to be in a loop of short walks, which an index serves better.
	LastScanWasted bool
}

// ShouldScan reports whether the walk should get the rest of its range from one scan.
func (w Walk) ShouldScan() bool {
	if w.Places <= smallSet || w.LastScanWasted && ScanWasWasted(w.Given, w.Places) {
		return false
	}
	if !w.Indexed && w.IndexIsDue {
		return true
	}
	// Even without misses, a long walk is slow unless it reads the file in sequence.
	readsInSequence := w.Flat && !w.Indexed
	isLong := w.Given >= min(longWalk, w.Places/placesPerUsedWord) && w.CellsLeft >= w.Places/placesPerLookup
	return isLong && !readsInSequence
}

// ScanWasWasted reports whether a walk that gave so many words used too little of a scan.
func ScanWasWasted(given, places uint64) bool { return given < places/placesPerUsedWord }

// IndexLimit returns how many cells a new index may have, when the last one could have
// previous. Seeks that go in order keep to the memory limit. Seeks all over the set may
// outgrow it, since each of them would otherwise cost a scan.
func (s Shape) IndexLimit(previous uint64, seeksInOrder bool) uint64 {
	grown := max(indexGrowth*min(previous, s.Places), firstIndex)
	if !seeksInOrder {
		return grown
	}
	inMemory := uint64(IndexMemory(s.Memory)) / indexBytesPerCell
	return min(grown, max(inMemory, s.Places/maxIndexScans, firstIndex))
}

// SeeksInOrder reports whether a seek that has missed an index by so many cells is part
// of a loop that goes through the set in order.
func SeeksInOrder(distance, places uint64) bool { return distance <= places }

// IndexAllocation returns how many cells to allocate at first for an index with a limit.
func IndexAllocation(limit, places uint64) uint64 { return min(limit, places, maxIndexAllocation) }

// ShouldDropIndex reports whether the additions to an index since its last use have cost
// as much as building it again would.
func ShouldDropIndex(additions, places uint64) bool {
	return additions > freeIndexUpdates+places/placesPerLookup
}

// Queries about several sets. If every element of the result must be in one set, the
// smallest such set is the lead. The others can then be looked up rather than read.

const (
	// verifiedTimes is part of the documented behaviour of mmapcd.Combination: a set up
	// to so many times as large as the lead is read whole, and its damage is reported.
	verifiedTimes = 8
	// placesPerCachedLookup is how many places a query reads in the time of one lookup.
	placesPerCachedLookup = 8
	// placesPerColdLookup is the same for a set that exceeds memory. Each lookup may then
	// read the disk, so reading the set whole wins sooner.
	placesPerColdLookup = 128
	// streamMemory is about what a sorted set takes while a query reads it: its own batch, the
	// batch after a shift, and its share of the interleaving.
	streamMemory = 64 << 10
	// zerosPerWord is how many words can be read in place in the time of sorting one.
	zerosPerWord = 8
)

// MustVerify reports whether a query has to notice any damage to s.
func MustVerify(s, lead Shape) bool { return s.Places <= smallSet+verifiedTimes*lead.Lookups() }

// LookupsBeatReading reports whether looking up the lead's members in s costs far less
// than reading s in any way.
func LookupsBeatReading(s, lead Shape) bool {
	placesPerLeadPlace := uint64(placesPerCachedLookup)
	if s.Pages > pagesIn(s.Memory) {
		placesPerLeadPlace = placesPerColdLookup
	}
	return s.Places > smallSet+placesPerLeadPlace*min(lead.Lookups(), s.Places)
}

// LookupsBeatSorting reports whether a sparse set, which is not the lead, should be looked
// up rather than sorted, in a query with this memory limit.
func LookupsBeatSorting(s, lead Shape, memory int64) bool {
	return s.Flat && s.Pages <= pagesIn(memory) && !lead.MayHaveLongRuns()
}

// MaxStreams returns how many sorted sets a query with this memory limit may read side by
// side. Any more go through its sorter.
func MaxStreams(memory int64) int64 { return 2 * SpoolMemory(memory) / streamMemory }

func pagesIn(bytes int64) uint64 { return uint64(bytes) / format.PageSize }

// IsDense reports whether reading the words from … to in place is quicker than sorting
// the nonzero ones, given that all members lie among them.
func (s Shape) IsDense(from, to uint64) bool {
	return s.Flat && to-from < zerosPerWord*s.WordsAtMost()
}

// MayBeDenseInPart reports whether a set that is not dense in its whole universe is worth
// a scan to find the bounds of its members.
func (s Shape) MayBeDenseInPart() bool { return s.Flat && s.Places > smallSet }

// Sampling.

const (
	// MaxTries is how many failed draws show that a set is damaged. A draw succeeds at
	// least 1 time in 512, so a sound set fails them all with a chance below 2^-180.
	MaxTries = 1 << 16
	// triesPerMember is how many draws one member may take, at one member in each cell.
	triesPerMember = 256
	// spareDraws keeps a small sample from failing by bad luck.
	spareDraws = 64
)

// ShouldSampleByScan reports whether drawing k of count members one by one could cost
// more than visiting them all.
func ShouldSampleByScan(k, count uint64) bool { return k > count/triesPerMember }

// MaxDraws returns how many members may be drawn to find k distinct ones. Where drawing
// is chosen, fewer than 1 in 256 are repeats, so needing more shows a wrong count.
func MaxDraws(k uint64) uint64 { return 2*k + spareDraws }

// Package layout is the seam between the engine and the ways of storing a set. A layout
// offers the few operations below, on positions counted from 0. The engine builds
// everything else from them.
//
// Each layout is of one of two kinds. A [Sorted] one keeps its members in order, and stores
// a range as its two ends. An [Unsorted] one stores neighbouring words together as a cell,
// which is occupied if it has a member. It can list its occupied cells, but not in order:
// each is at one of its places, which are numbered from 0.
package layout

import (
	"errors"
	"math/rand/v2"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

const (
	// BatchSize is the most elements, cells or places that one call may name:
	// enough to overlap their cache misses, few enough to stay in the cache.
	BatchSize = 256
	// BatchWords is the most words that so many cells can have.
	BatchWords = 4 * BatchSize
	// TinyBatch is the size up to which a batch is read one element at a time. Setting
	// up overlapped reads costs more than it saves for so few; see BenchmarkSmallBatches.
	TinyBatch = 3
)

// ErrTooMany is for a set or a count with all 2^64 elements, which no uint64 can count.
var ErrTooMany = errors.New("a set holds at most 2^64-1 members")

// Traits are the fixed facts about a layout that the engine plans with.
type Traits struct {
	// CellShift turns a word's At into the number of its cell.
	CellShift uint8
	// MissesPerWord is how many empty cells can be read in the time that sorting
	// one word takes.
	MissesPerWord uint8
	// PlacesPerMiss is how many places a scan reads in the time that reading one
	// empty cell may take, if its page has to come from the disk.
	PlacesPerMiss uint16
	// Flat is set if each position has a fixed place in the file, next to its neighbours.
	Flat bool
	// Sorted is set if the layout is [Sorted]. The fields above then do not apply.
	Sorted bool
}

// A Layout is one transaction's handle on a stored set. It is also either [Sorted] or
// [Unsorted].
type Layout interface {
	Reader
	Writer
	Mender
}

// A Lookup tests membership. It is separate so that a layout can offer a faster
// implementation for transactions that read the mapping directly.
type Lookup interface {
	// Contains accepts any position.
	Contains(pos uint64) bool
}

// A Reader answers questions. Outside a write transaction its Lookup and Choice change
// nothing, so goroutines may share them. Both must terminate whatever bytes the file holds, since a lock-free
// reader may see a commit half done.
type Reader interface {
	Traits() Traits
	// Lookup returns the quickest Lookup for this transaction.
	Lookup() Lookup
	// ContainsEach sets found[n] to Contains(xs[n]-first).
	ContainsEach(xs []uint64, first uint64, found []bool)
	// Read fills in the Bits of any number of words, at any At.
	Read(words []Word)
	// Choice returns some member.
	Choice() (pos uint64, ok bool)

	// Places returns the number of places. For a Sorted layout it is a bound on the number
	// of words and fills that reading the whole set gives.
	Places() uint64
	// ReadAhead says that most of the set is about to be read.
	ReadAhead()
}

// A Sorted layout keeps its members in order. Each of its reads takes one descent.
type Sorted interface {
	// ReadUp reads the lowest members in from … to, as about limit words and fills in dst. The
	// limit is at most BatchWords.
	ReadUp(from, to, limit uint64, dst *Words) Reading
	// ReadDown is ReadUp for the highest members.
	ReadDown(from, to, limit uint64, dst *Words) Reading
	// Rank returns the number of members up to and including a position.
	Rank(pos uint64) uint64
	// Select returns the member that has exactly rank smaller ones.
	Select(rank uint64) (pos uint64, ok bool)

	// Merge applies op to any number of words and fills, which must be ascending by their
	// first word. It treats those that overlap as their union. It calls [Editor.Step], and
	// returns by how much it has changed the count, modulo 2^64.
	Merge(op Op, next Source) uint64
	// Seal completes the pages that have been changed. It must be called before they are
	// written out, and changes no other page.
	Seal()
}

// A Reading is what one read of a Sorted layout gives.
type Reading struct {
	Words   []Word // ascending; there may be none
	Members uint64 // in them
	// Reached is the last position, in the direction of the read, that it has accounted for.
	Reached uint64
}

// An Unsorted layout is read by cells or by places. The engine adds order, by sorting.
type Unsorted interface {
	// ReadCells returns, in dst, the nonzero words of some cells, in the cells' order.
	ReadCells(cells []uint64, dst *Words) []Word
	// Scan returns, in dst, the nonzero words at the places from … to-1. Once a
	// series of calls has covered many places, it reads ahead of them.
	Scan(from, to uint64, dst *Words) []Word
	// Sum returns the sum of format.EntrySum over all words, if it is kept.
	Sum() (sum uint64, kept bool)
	// Try makes one attempt to draw one of the count members. Each has the same
	// chance, and an attempt succeeds with a probability of at least 1 in 512.
	Try(rng *rand.Rand, count uint64) (pos uint64, ok bool)
	// Vacant returns a position that is no member, if one is easy to find.
	Vacant() (pos uint64, ok bool)

	// Reserve fails if making all the positions from … to members would exceed the free
	// disk space or a limit of the format. It sets nothing aside.
	Reserve(from, to uint64) error
	// Plan begins a change of about n words within from … to. The plan may divide the
	// file into parts of up to partPages pages, and leave the words of a part unordered.
	Plan(from, to, n, partPages uint64) Plan
}

// A Stretcher is a Reader whose neighbouring words are quickest to read together.
// Each Flat layout is one.
type Stretcher interface {
	// ReadStretch returns the Bits of len(dst) consecutive words, at most BatchWords,
	// from any At on. The result is either dst or the set's own memory, so the caller
	// must not change it.
	ReadStretch(at uint64, dst []uint64) []uint64
}

// A Writer changes the set. It takes only positions of the universe. A call may write
// to a bounded number of pages; to write more, it must call [Editor.Step] in between.
type Writer interface {
	// SetEditor must be called before any change.
	SetEditor(e Editor)

	// Insert reports whether the position is new.
	Insert(pos uint64) bool
	// InsertEach sets added[n] to Insert(xs[n]-first), and returns how many were.
	InsertEach(xs []uint64, first uint64, added []bool) uint64
	// Apply changes at most BatchSize words, in any order and none of them a fill. It
	// returns by how much that has changed the count, modulo 2^64.
	Apply(op Op, words []Word) uint64
	// Pop removes the member that Choice returns.
	Pop() (pos uint64, ok bool)
	// Clear removes all members, even from a damaged set.
	Clear()
	// Finish is the last change of a transaction that leaves count members.
	Finish(count uint64) error
	// Pages estimates how many pages n changes within from … to write to.
	Pages(from, to, n uint64) uint64
}

// A Plan orders a large change so that it visits each page about once.
type Plan interface {
	// Order is the one that the change should go in.
	Order() Order
	// Expect tells the plan of words that will be inserted.
	Expect(words []Word)
	// Grow enlarges the set's structures for all the words given to Expect.
	Grow()
	// TopIsDue lets a layout take the sorted words from both ends. It is given the highest
	// key that is left, and reports whether those words should come next, rather than the
	// ones with the lowest key.
	TopIsDue(key uint64) bool
}

// Ascending is the Plan for a change to a [Sorted] layout, within the positions From … To.
type Ascending struct{ From, To uint64 }

func (a Ascending) Order() Order       { return ByPosition(a.From/64, a.To/64) }
func (Ascending) Expect([]Word)        {}
func (Ascending) Grow()                {}
func (Ascending) TopIsDue(uint64) bool { return false }

// A Mender looks after the stored form.
type Mender interface {
	// Check verifies what a scan of all places does not.
	Check() error
	// Repair turns any contents into a set that can be scanned, and says what it did.
	// If an in-place transaction has left the set torn, count is not to be trusted.
	Repair(count uint64, torn bool) (done []string)
	// Shrink shortens the file to what the members need.
	Shrink()
	// Unused returns a span that covers every byte whose value the set does not depend on,
	// such as those of former members. It may cover bytes in use too.
	Unused() memory.Span
	// Scrub zeroes those bytes in a copy of the page at off, and reports whether
	// that changed it.
	Scrub(off int64, page []byte) bool
}

// An Editor is how a layout makes a change of unbounded size.
type Editor interface {
	// Step must come before each write to a bounded number of pages, and reports
	// whether that may go ahead. Pages obtained from Memory before this call are
	// invalid after it.
	Step() bool
	// IsAtomic reports whether the transaction can be rolled back. If not, it may stop after
	// any store, and the layout should leave its old members where a repair can find them.
	IsAtomic() bool
	// Refill inserts about n words into a set that the layout has just cleared, and
	// leaves the count as it was. It takes steps of its own, the last of them just
	// before it returns, so the layout may then write without another.
	Refill(n uint64, next Source)
}

// A File is what a layout needs of its transaction. Package pager documents
// the methods.
type File interface {
	Memory() *memory.Memory
	Size() int64
	Count() uint64
	Fail(err error)
	Resize(size int64) error
	Reserve(need int64) error
	Holes(s memory.Span) int64
	IsBlank(off int64) bool
	ReadAhead(s memory.Span, budget int64)
	ShouldPrefetch(lookups int) bool
	Prefetch(pages []uint64)
}

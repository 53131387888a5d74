package mmapcd

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
)

// A ReadTx reads one commit of a set. [Set.View] passes one to its function, and only
// that goroutine may use it. After the function returns it acts as an empty set, and
// [ReadTx.Err] returns [ErrClosed].
//
// Its methods return no errors. If one meets an I/O error or damage, the transaction
// fails as a whole, and View returns that error. A loop over all members that runs to
// its end also checks that it found as many as the set should have, and otherwise
// fails the transaction with [ErrCorrupt].
type ReadTx struct {
	_   [0]func() // transactions are not comparable
	tx  engine.Tx
	set *Set
}

// Err returns the I/O error or damage, if any, that the transaction has run into. Its
// answers then mean nothing, and View or Update will return the error too. Once the
// transaction's function has returned, Err returns [ErrClosed].
func (r *ReadTx) Err() error { return r.tx.Err() }

// Len returns the number of members. Constant time.
func (r *ReadTx) Len() uint64 { return r.tx.Len() }

// Contains reports whether x is a member; outside the universe it is not.
// Constant time.
func (r *ReadTx) Contains(x uint64) bool { return r.tx.Contains(x) }

// ContainsMany sets found[i] to whether xs[i] is a member, in constant time for each.
// On a large set it is usually faster than a loop of [ReadTx.Contains], since the
// lookups overlap their cache misses, and on Linux their waits for the disk. If found
// is shorter than xs, the transaction fails with [ErrOutOfRange].
func (r *ReadTx) ContainsMany(xs []uint64, found []bool) {
	if len(found) < len(xs) {
		r.tx.Fail(errTooFewAnswers(found, xs))
		return
	}
	r.tx.ContainsMany(xs, found)
}

func errTooFewAnswers(answers []bool, xs []uint64) error {
	return fmt.Errorf("%w: room for %d answers about %d elements", ErrOutOfRange, len(answers), len(xs))
}

// ReadAhead reads the set into the system's cache, and changes no answer. Call it
// before you look up thousands of scattered elements in a set that may not be cached,
// where each lookup would wait for the disk. It costs O(members), may wait for up to 4
// GiB to be read, and cannot be cancelled. Long loops over the members read ahead by
// themselves.
func (r *ReadTx) ReadAhead() { r.tx.ReadAhead() }

// Window looks up the 64 elements from x on: bit j of the result says whether x+j is a
// member, where bit 0 is the lowest. Constant time.
func (r *ReadTx) Window(x uint64) uint64 { return r.tx.Window(x) & windowMask(x) }

// Choice returns whichever member is quickest to find; for a random one, use
// [ReadTx.Random]. ok is false if the set is empty. Constant time.
func (r *ReadTx) Choice() (x uint64, ok bool) { return r.tx.Choice() }

// All yields the members in no particular order, in constant time for each. If the
// loop changes the set, as it can in a [Tx], members may be missed or repeated; use
// [ReadTx.Sorted] for such a loop.
func (r *ReadTx) All() iter.Seq[uint64] { return r.tx.All() }

// Random returns a member, each with exactly the same chance. If rng is nil, it uses
// the generator of math/rand/v2. In a packed set it is one descent of the tree. In a
// direct set it takes constant expected time: about 256 tries if each cell has one
// member, and fewer in fuller cells.
func (r *ReadTx) Random(rng *rand.Rand) (x uint64, ok bool) { return r.tx.Random(rng) }

// Sample returns k distinct members, or all if there are fewer, in random
// order. Every such list has the same chance. rng may be nil. It costs at most
// as k calls of [ReadTx.Random] do, and memory in proportion to k.
func (r *ReadTx) Sample(k uint64, rng *rand.Rand) []uint64 { return r.tx.Sample(k, rng) }

// Min returns the smallest member. One seek.
func (r *ReadTx) Min() (x uint64, ok bool) { return r.tx.Next(0) }

// Max returns the largest member. One seek.
func (r *ReadTx) Max() (x uint64, ok bool) { return r.tx.Prev(math.MaxUint64) }

// Next returns the smallest member that is at least x. One seek.
func (r *ReadTx) Next(x uint64) (next uint64, ok bool) { return r.tx.Next(x) }

// Prev returns the largest member that is at most x. One seek.
func (r *ReadTx) Prev(x uint64) (prev uint64, ok bool) { return r.tx.Prev(x) }

// NextAbsent returns the smallest element of the universe that is at least x and is
// not a member. It costs O(range) from x to that element.
func (r *ReadTx) NextAbsent(x uint64) (next uint64, ok bool) { return r.tx.NextAbsent(x) }

// Absent returns any element of the universe that is not a member, as an allocator of
// IDs needs. ok is false if the set is full.
//
// In a direct set it takes constant time as long as some cell has no member. Once
// every cell has one, and always in a packed set, it searches on from the last gap
// that this Set has found, so allocating all the remaining elements costs O(members)
// in all.
func (r *ReadTx) Absent() (x uint64, ok bool) { return r.tx.Absent() }

// CountRange returns the number of members in lo … hi. In a direct set it costs
// O(range) or O(members), whichever is less, and in a packed set two descents of the
// tree.
func (r *ReadTx) CountRange(lo, hi uint64) (n uint64) { return r.tx.CountRange(lo, hi) }

// Rank returns the number of members that are at most x. It costs as
// [ReadTx.CountRange] does.
func (r *ReadTx) Rank(x uint64) uint64 { return r.tx.CountRange(0, x) }

// Select returns the member that has exactly rank smaller ones: Select(0) is the
// smallest. In a direct set it costs O(members), and in a packed set one descent of
// the tree.
func (r *ReadTx) Select(rank uint64) (x uint64, ok bool) { return r.tx.Select(rank) }

// Sorted yields all members in ascending order, as [ReadTx.Ascend] does.
func (r *ReadTx) Sorted() iter.Seq[uint64] { return r.tx.Ascend(0, math.MaxUint64) }

// Ascend yields the members in lo … hi in ascending order. In a direct set it costs
// one seek for each cell that has a member. In a packed set it costs one descent, and
// then a step for each member.
//
// In a [Tx] the loop may change the set. Each step yields the next member as the set
// then stands, so an element that stays a member is yielded exactly once.
func (r *ReadTx) Ascend(lo, hi uint64) iter.Seq[uint64] { return r.tx.Ascend(lo, hi) }

// Descend is like [ReadTx.Ascend], but yields the members from hi down to lo.
func (r *ReadTx) Descend(lo, hi uint64) iter.Seq[uint64] { return r.tx.Descend(lo, hi) }

// Runs yields the first and the last member of each run of consecutive members in lo …
// hi, in ascending order. In a direct set it costs one seek for each cell that has a
// member. In a packed set it costs one descent, and then a step for each run. It reads
// one run ahead, so a loop that changes the set may not see its change.
func (r *ReadTx) Runs(lo, hi uint64) iter.Seq2[uint64, uint64] { return r.tx.Runs(lo, hi) }

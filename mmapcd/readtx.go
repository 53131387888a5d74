package mmapcd

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
)

// A ReadTx reads one state of a set. It is for the goroutine that began it.
// After its function returns it acts as an empty set, and [ReadTx.Err] says so.
//
// A loop over all members that runs to its end compares what it has found with
// the count, and if they differ fails the transaction with [ErrCorrupt].
type ReadTx struct {
	_   [0]func() // transactions are not comparable
	tx  engine.Tx
	set *Set
}

// Err returns [ErrClosed] once the transaction's function has returned. Before
// that it returns the I/O error or damage, if any, that the transaction has run
// into. Its answers then mean nothing, and View or Update will fail.
func (r *ReadTx) Err() error { return r.tx.Err() }

// Len returns the number of members. Constant time.
func (r *ReadTx) Len() uint64 { return r.tx.Len() }

// Contains reports whether x is a member; outside the universe it is not.
// Constant time.
func (r *ReadTx) Contains(x uint64) bool { return r.tx.Contains(x) }

// ContainsMany sets found[i] to whether xs[i] is a member. It takes constant
// time for each, and less than [ReadTx.Contains], as it overlaps their cache
// misses, and on Linux their waits for the disk. If found is too short, the
// transaction fails with [ErrOutOfRange].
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

// ReadAhead reads the set into the system's cache, for a caller who is about to
// look up thousands of scattered elements. On a cold cache each would otherwise
// wait for the disk. It costs by members, and changes no answer. It may wait for
// up to 4 GiB to be read, and cannot be cancelled. Long loops over the members do
// this by themselves.
func (r *ReadTx) ReadAhead() { r.tx.ReadAhead() }

// Window returns a word whose bit j says whether x+j is a member. Constant time.
func (r *ReadTx) Window(x uint64) uint64 { return r.tx.Window(x) & windowMask(x) }

// Choice returns an arbitrary member, which is not a random one. Constant time.
func (r *ReadTx) Choice() (x uint64, ok bool) { return r.tx.Choice() }

// All yields the members in no particular order, in constant time for each. If
// the set changes meanwhile, members may be missed or repeated;
// [ReadTx.Sorted] allows for that.
func (r *ReadTx) All() iter.Seq[uint64] { return r.tx.All() }

// Random returns a member, each with exactly the same chance. rng may be nil.
// It takes constant expected time: at most about 256 tries, and fewer the
// fuller the occupied cells are. In a packed set it is one descent.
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

// NextAbsent returns the smallest element of the universe that is at least x
// and is no member. It costs by the range of members that it passes.
func (r *ReadTx) NextAbsent(x uint64) (next uint64, ok bool) { return r.tx.NextAbsent(x) }

// Absent returns an arbitrary element of the universe that is no member, which
// makes the set an ID allocator. In a direct set it takes constant time while
// any cell is empty. Otherwise it searches on from the last gap that this Set has
// found, so filling all the rest costs time in proportion
// to the number of members.
func (r *ReadTx) Absent() (x uint64, ok bool) { return r.tx.Absent() }

// CountRange returns the number of members in lo … hi. It costs by range or by
// members, whichever is less. In a packed set it is a descent for each end.
func (r *ReadTx) CountRange(lo, hi uint64) (n uint64) { return r.tx.CountRange(lo, hi) }

// Rank returns the number of members that are at most x. It costs as
// [ReadTx.CountRange] does.
func (r *ReadTx) Rank(x uint64) uint64 { return r.tx.CountRange(0, x) }

// Select returns the member that has exactly rank smaller ones: Select(0) is
// the smallest. It costs by members, or in a packed set one descent.
func (r *ReadTx) Select(rank uint64) (x uint64, ok bool) { return r.tx.Select(rank) }

// Sorted yields all members in ascending order, as [ReadTx.Ascend] does.
func (r *ReadTx) Sorted() iter.Seq[uint64] { return r.tx.Ascend(0, math.MaxUint64) }

// Ascend yields the members in lo … hi in ascending order, at one seek for each
// occupied cell.
//
// In a [Tx] the loop may change the set. Each step yields the next member as
// the set then stands, so one that stays a member is yielded exactly once.
func (r *ReadTx) Ascend(lo, hi uint64) iter.Seq[uint64] { return r.tx.Ascend(lo, hi) }

// Descend is [ReadTx.Ascend] from hi down to lo.
func (r *ReadTx) Descend(lo, hi uint64) iter.Seq[uint64] { return r.tx.Descend(lo, hi) }

// Runs yields the first and last member of each longest run of consecutive
// members in lo … hi, in ascending order, at one seek for each occupied cell.
// It reads a run ahead, so a loop that changes the set may not see the change.
func (r *ReadTx) Runs(lo, hi uint64) iter.Seq2[uint64, uint64] { return r.tx.Runs(lo, hi) }

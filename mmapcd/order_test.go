package mmapcd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// piecewise returns a set whose index of occupied groups is built in several
// pieces under littleMemory, and its members.
func piecewise(t *testing.T, in Option) (path string, members []uint64) {
	const n = 1 << 25
	members = slices.Concat(scattered(1, n, 14_000), strided(n/2, 100, 3000), []uint64{1, n})
	slices.Sort(members)
	members = slices.Compact(members)
	s := createSet(t, n, in, NoSync())
	insert(t, s, members...)
	return s.path, members
}

func TestOrderInPieces(t *testing.T) { onEveryLayout(t, testOrderInPieces) }

func testOrderInPieces(t *testing.T, in Option) {
	path, members := piecewise(t, in)
	reversed := slices.Clone(members)
	slices.Reverse(reversed)
	loop := func(seek func(uint64) (uint64, bool), from, step uint64) (xs []uint64) {
		for x, ok := seek(from); ok; x, ok = seek(x + step) {
			xs = append(xs, x)
		}
		return xs
	}
	queue := func(tx *Tx, end func() (uint64, bool)) (xs []uint64) {
		for x, ok := end(); ok; x, ok = end() {
			xs = append(xs, x)
			must(t, errorOf(tx.Delete(x)))
		}
		return xs
	}
	for name, c := range map[string]struct {
		list func(tx *Tx) []uint64
		want []uint64
	}{
		"Sorted":         {func(tx *Tx) []uint64 { return slices.Collect(tx.Sorted()) }, members},
		"Ascend":         {func(tx *Tx) []uint64 { return slices.Collect(tx.Ascend(members[999]+1, members[15_000])) }, members[1000:15_001]},
		"Descend":        {func(tx *Tx) []uint64 { return slices.Collect(tx.Descend(0, math.MaxUint64)) }, reversed},
		"Next":           {func(tx *Tx) []uint64 { return loop(tx.Next, 0, 1) }, members},
		"Prev":           {func(tx *Tx) []uint64 { return loop(tx.Prev, math.MaxUint64, math.MaxUint64) }, reversed},
		"Min and Delete": {func(tx *Tx) []uint64 { return queue(tx, tx.Min) }, members},
		"Max and Delete": {func(tx *Tx) []uint64 { return queue(tx, tx.Max) }, reversed},
		"seeks all over": {func(tx *Tx) []uint64 {
			xs := make([]uint64, len(members))
			for _, at := range rand.New(rand.NewPCG(1, 1)).Perm(len(members) - 1) {
				xs[at+1], _ = tx.Next(members[at] + 1)
				xs[at], _ = tx.Prev(members[at+1] - 1)
			}
			return xs
		}, members},
	} {
		s := openSet(t, path, MemoryLimit(littleMemory), NoSync())
		wantError(t, s.Update(func(tx *Tx) error {
			cost := touched(meter(&tx.tx), func() { equalLists(t, name, c.list(tx), c.want) })
			atMost(t, name+": accesses for each member", cost/uint64(len(members)), 50)
			return errAbort
		}), errAbort)
		must(t, s.Close())
	}
}

func TestOrderInPiecesWhileTheSetChanges(t *testing.T) {
	onEveryLayout(t, testOrderInPiecesWhileTheSetChanges)
}

func testOrderInPiecesWhileTheSetChanges(t *testing.T, in Option) {
	path, members := piecewise(t, in)
	s, rng := openSet(t, path, MemoryLimit(littleMemory), NoSync()), rand.New(rand.NewPCG(1, 2))
	last := s.Universe().Last
	// change flips an element near x or anywhere, in the set and in members.
	change := func(tx *Tx, x uint64) {
		if x = 1 + (x+last-2000+rng.Uint64N(4000))%last; rng.IntN(2) == 0 {
			x = 1 + rng.Uint64N(last)
		}
		place, _ := slices.BinarySearch(members, x)
		if rng.IntN(2) == 0 && place < len(members) {
			must(t, errorOf(tx.Delete(members[place])))
			members = slices.Delete(members, place, place+1)
		} else if !tx.Contains(x) {
			must(t, inserting(x)(tx))
			members = slices.Insert(members, place, x)
		}
	}
	// beyond returns the nearest member that is greater than x, or less.
	beyond := func(x uint64, backward bool) answer {
		place, found := slices.BinarySearch(members, x)
		if backward {
			place--
		} else if found {
			place++
		}
		return at(members, place)
	}
	for _, backward := range []bool{false, true} {
		must(t, s.Update(func(tx *Tx) error {
			iterate, previous := tx.Ascend, uint64(0)
			if backward {
				iterate, previous = tx.Descend, math.MaxUint64
			}
			for x := range iterate(0, math.MaxUint64) {
				equal(t, "a step of a walk", answer{x, true}, beyond(previous, backward))
				if previous = x; rng.IntN(8) == 0 {
					change(tx, x)
				} else if far := 1 + rng.Uint64N(last); backward && rng.IntN(3000) == 0 {
					equal(t, "a seek that replaces the index", answerOf(tx.Next(far+1)), beyond(far, false))
				}
			}
			equal(t, "after the walk", beyond(previous, backward), answer{})
			return nil
		}))
	}
	// The index is handed from one transaction to the next.
	for _, backward := range []bool{false, true} {
		s, x := openSet(t, path, MemoryLimit(littleMemory), NoSync()), answer{0, true}
		if backward {
			x.x = last + 1
		}
		for x.ok {
			must(t, s.Update(func(tx *Tx) error {
				for step := 0; step < 200 && x.ok; step++ {
					want := beyond(x.x, backward)
					if backward {
						x = answerOf(tx.Prev(x.x - 1))
					} else {
						x = answerOf(tx.Next(x.x + 1))
					}
					if equal(t, "a step of a loop", x, want); rng.IntN(8) == 0 {
						change(tx, x.x)
					}
				}
				return nil
			}))
		}
	}
	wantMembers(t, s, members...)
}

package mmapcd

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/cdfile/cdfile/format"
)

// A specimen is a set, and its members in ascending order.
type specimen struct {
	name    string
	set     *Set
	members []uint64
}

// specimens returns sets that overlap, one for each way in which a combination may
// read a set. Their universes start at different bits of a word.
func specimens(t *testing.T) (all []specimen) {
	const base = 1 << 21
	add := func(name string, n uint64, members []uint64, opts ...Option) {
		s := createSet(t, n, append(opts, NoSync(), MemoryLimit(littleMemory<<(len(all)%2*14)))...)
		members = slices.DeleteFunc(members, func(x uint64) bool { return !s.Universe().Contains(x) })
		insert(t, s, members...)
		all = append(all, specimen{name, s, slices.Compact(slices.Sorted(slices.Values(members)))})
	}
	near := func(seed, width uint64, count int) []uint64 {
		xs := drawn(seed, width, count)
		for n := range xs {
			xs[n] += base - 100
		}
		return xs
	}
	add("every cell occupied", 300*256, near(1, 80_000, 15_000), First(base))
	add("dense, with a tail", 150_077, near(2, 160_000, 2000), First(base-59))
	add("dense in a part", 1<<23, near(3, 1_200_000, 14_000))
	add("dense, further on", 70_000, near(4, 900_000, 20_000), First(base+700_000))
	add("sparse", 1<<24, append(near(5, 1<<23, 5000), strided(base, 1, 300)...), First(0))
	add("packed", 1<<30, near(6, 1<<21, 20_000), Packed(), First(7))
	add("both ends", 0, append(near(7, 100_000, 300), 0, 1, math.MaxUint64-64, math.MaxUint64), Uint64())
	add("tiny", 1<<22, []uint64{base, base + 1, base + 700_001})
	add("empty", 100, nil)
	return all
}

// countsOf returns the elements whose number of lists passes a test, ascending.
func countsOf(lists [][]uint64, wanted func(count int) bool) (xs []uint64) {
	all := slices.Concat(lists...)
	slices.Sort(all)
	for len(all) > 0 {
		count := 1
		for count < len(all) && all[count] == all[0] {
			count++
		}
		if wanted(count) {
			xs = append(xs, all[0])
		}
		all = all[count:]
	}
	return xs
}

func without(xs []uint64, others ...[]uint64) []uint64 {
	return slices.DeleteFunc(slices.Clone(xs), func(x uint64) bool {
		return slices.ContainsFunc(others, func(other []uint64) bool {
			_, found := slices.BinarySearch(other, x)
			return found
		})
	})
}

func wantResult(t *testing.T, what string, c Combination, want []uint64) {
	t.Helper()
	n, err := c.Len()
	must(t, err)
	equal(t, what+": Len", n, uint64(len(want)))
	var runs [][2]uint64
	must(t, c.EachRun(func(first, last uint64) error {
		runs = append(runs, [2]uint64{first, last})
		return nil
	}))
	equalLists(t, what+": EachRun", runs, runsOf(want))
}

func TestCombinationsAgainstModel(t *testing.T) {
	t.Parallel()
	all, rng := specimens(t), rand.New(rand.NewPCG(1, 1))
	for round := range fewerIfShort(120, 30) {
		var names []string
		var sets []*Set
		var lists [][]uint64
		for range 1 + rng.IntN(2+round%4) {
			s := all[rng.IntN(len(all)>>(round%2))] // every other round has only dense ones
			names, sets, lists = append(names, s.name), append(sets, s.set), append(lists, s.members)
		}
		k := 1 + rng.IntN(len(sets)+1)
		cases := []struct {
			name    string
			c       Combination
			want    []uint64
			inPlace func(*Set, ...*Set) error
		}{
			{"Union", Union(sets...), countsOf(lists, func(int) bool { return true }), (*Set).Union},
			{"Intersection", Intersection(sets...), countsOf(lists, func(n int) bool { return n == len(sets) }), (*Set).Intersect},
			{"Xor", Xor(sets...), countsOf(lists, func(n int) bool { return n%2 == 1 }), (*Set).Xor},
			{"Difference", Difference(sets[0], sets[1:]...), without(lists[0], lists[1:]...), (*Set).Subtract},
			{fmt.Sprint("AtLeast ", k), AtLeast(k, sets...), countsOf(lists, func(n int) bool { return n >= k }), func(s *Set, others ...*Set) error {
				return s.Assign(AtLeast(k, append(others, s)...))
			}},
		}
		for _, c := range cases {
			wantResult(t, fmt.Sprintf("%s of %q", c.name, names), c.c, c.want)
		}

		c, saved, copied := cases[round%len(cases)], tempPath(t), tempPath(t)
		must(t, sets[0].Copy(copied))
		target := openSet(t, copied, NoSync(), MemoryLimit(littleMemory))
		saveErr, changeErr := c.c.Save(saved), c.inPlace(target, sets[1:]...)
		if slices.ContainsFunc(c.want, func(x uint64) bool { return !target.Universe().Contains(x) }) {
			wantError(t, saveErr, ErrOutOfRange)
			wantError(t, changeErr, ErrOutOfRange)
			wantMembers(t, target, lists[0]...)
			must(t, c.c.SaveInto(saved, 0, Uint64()))
		} else {
			must(t, errors.Join(saveErr, changeErr))
			wantMembers(t, target, c.want...)
		}
		wantMembers(t, openSet(t, saved), c.want...)
	}
	for _, s := range all {
		wantMembers(t, s.set, s.members...)
	}
}

func TestDiffAgainstModel(t *testing.T) {
	t.Parallel()
	all := specimens(t)
	for at, a := range all {
		for _, b := range all[at:] {
			var got [2][][2]uint64
			var starts []uint64
			must(t, a.set.Diff(b.set, func(first, last uint64, inOther bool) error {
				side := &got[0]
				if inOther {
					side = &got[1]
				}
				*side, starts = append(*side, [2]uint64{first, last}), append(starts, first)
				return nil
			}))
			equalLists(t, a.name+" only, beside "+b.name, got[0], runsOf(without(a.members, b.members)))
			equalLists(t, b.name+" only, beside "+a.name, got[1], runsOf(without(b.members, a.members)))
			equal(t, "ascending", slices.IsSorted(starts), true)
		}
	}
}

func TestDroppingAFewMembersKeepsTheRest(t *testing.T) {
	onEveryLayout(t, testDroppingAFewMembersKeepsTheRest)
}

func testDroppingAFewMembersKeepsTheRest(t *testing.T, in Option) {
	const n = 1 << 22
	members := scattered(1, n, 20_000)
	kept := without(members, members[700:730])
	for _, opts := range [][]Option{nil, {MemoryLimit(littleMemory)}, {InPlace()}} {
		s, other := createSet(t, n, append(opts, in, NoSync())...), createSet(t, 0, Uint64(), NoSync())
		insert(t, s, members...)
		insert(t, other, kept...)
		must(t, s.Intersect(other))
		wantMembers(t, s, kept...)
	}
}

func TestAYearOfSets(t *testing.T) {
	var sets []*Set
	var lists [][]uint64
	for day := range uint64(fewerIfShort(365, 40)) {
		s := createSet(t, 20_000, []Option{Direct(), Packed()}[day%2], NoSync())
		members := slices.Compact(append(scattered(day, 20_000, 1+int(day)), 20_000))
		insert(t, s, members...)
		sets, lists = append(sets, s), append(lists, members)
	}
	for _, k := range []int{1, 2, 7, len(sets) - 1, len(sets)} {
		wantResult(t, fmt.Sprint("at least ", k), AtLeast(k, sets...), countsOf(lists, func(n int) bool { return n >= k }))
	}
}

// The writer keeps each element in at least one set, by adding it to one before it
// removes it from the other.
func TestACombinationSeesOneMoment(t *testing.T) {
	a, b := createSet(t, 100, NoSync()), createSet(t, 100, Packed(), NoSync())
	insert(t, a, 7)
	var writer sync.WaitGroup
	done := make(chan struct{})
	writer.Go(func() {
		defer close(done)
		from, to := a, b
		for range fewerIfShort(1000, 100) {
			if err := errors.Join(errorOf(to.Insert(7)), errorOf(from.Delete(7))); err != nil {
				t.Error(err)
			}
			from, to = to, from
		}
	})
	defer writer.Wait()
	either := Union(openSet(t, a.path, ReadOnly()), openSet(t, b.path, ReadOnly()))
	for {
		select {
		case <-done:
			return
		default:
			wantResult(t, "either set", either, []uint64{7})
		}
	}
}

func TestCombinationsThatMakeNoSense(t *testing.T) {
	s := createSet(t, 100)
	insert(t, s, 1, 2, 3)
	for want, combinations := range map[error][]Combination{
		ErrOutOfRange: {{}, Union(), Intersection(), Xor(), AtLeast(0, s), AtLeast(-1, s)},
		ErrClosed:     {Union(nil), Union(s, nil), Difference(nil), Difference(s, nil)},
	} {
		for _, c := range combinations {
			wantError(t, errorOf(c.Len()), want)
			wantError(t, c.Each(nil), want)
			wantError(t, c.Save(tempPath(t)), want)
			wantError(t, s.Assign(c), want)
		}
	}
	wantResult(t, "more sets than there are", AtLeast(math.MaxInt, s), nil)

	var seen []uint64
	wantError(t, Union(s).Each(func(x uint64) error {
		seen = append(seen, x)
		if x == 2 {
			return errAbort
		}
		return nil
	}), errAbort)
	equalLists(t, "elements until the error", seen, []uint64{1, 2})
}

func TestALostBitInADenseSetIsNoticed(t *testing.T) {
	const n = 100 * format.CellBits
	full := contentsAfter(t, Direct(), n, filling(1, n))
	whole := openSet(t, writeTemp(t, full))
	damaged := openSet(t, writeTemp(t, flipped(full, 8*(format.HeaderSize+50*format.CellSize))))
	for _, pair := range [][2]*Set{{whole, damaged}, {damaged, whole}} {
		wantError(t, errorOf(pair[0].IntersectionLen(pair[1])), ErrCorrupt)
		wantError(t, pair[0].Intersect(pair[1]), ErrCorrupt)
		wantError(t, errorOf(Union(pair[:]...).Len()), ErrCorrupt)
	}
}

// Dense sets are combined straight from their mappings, in part by assembly.
func TestADenseSetCutShortDuringAQuestion(t *testing.T) {
	needFaultAddresses(t)
	const n = 1 << 20
	s := openSet(t, closedSet(t, n, strided(1, 128, n/128)...))
	err := Union(s, s).EachRun(func(_, _ uint64) error { return os.Truncate(s.path, format.PageSize) })
	wantError(t, err, ErrTruncated)
}

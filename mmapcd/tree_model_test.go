package mmapcd

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"github.com/cdfile/cdfile/format"
)

// This file has the model for trees of three levels, and for runs that are far too long to list.

// A runModel is a set as its edges: the ascending elements at which membership changes. The first
// edge starts a run. So no run can include 2^64-1, and the tests leave that element out.
type runModel []uint64

func modelOfRuns(runs ...[2]uint64) (m runModel) {
	runs = slices.Clone(runs)
	slices.SortFunc(runs, func(a, b [2]uint64) int { return slices.Compare(a[:], b[:]) })
	for _, r := range runs {
		if last := len(m) - 1; last >= 0 && r[0] <= m[last] {
			m[last] = max(m[last], r[1]+1)
		} else {
			m = append(m, r[0], r[1]+1)
		}
	}
	return m
}

func singleRuns(xs []uint64) (runs [][2]uint64) {
	for _, x := range xs {
		runs = append(runs, [2]uint64{x, x})
	}
	return runs
}

// combined returns the elements for which a rule holds, given which of the models have them.
func combined(rule func(in []bool) bool, models ...runModel) (result runModel) {
	models, in := slices.Clone(models), make([]bool, len(models))
	for {
		edge, found := uint64(math.MaxUint64), false
		for _, m := range models {
			if len(m) > 0 {
				edge, found = min(edge, m[0]), true
			}
		}
		if !found {
			return result
		}
		for n, m := range models {
			if len(m) > 0 && m[0] == edge {
				in[n], models[n] = !in[n], m[1:]
			}
		}
		if rule(in) != (len(result)%2 == 1) {
			result = append(result, edge)
		}
	}
}

func countOf(in []bool) (n int) {
	for _, yes := range in {
		if yes {
			n++
		}
	}
	return n
}

func inAny(in []bool) bool       { return countOf(in) > 0 }
func inAll(in []bool) bool       { return countOf(in) == len(in) }
func inOddNumber(in []bool) bool { return countOf(in)%2 == 1 }
func inFirstOnly(in []bool) bool { return in[0] && countOf(in) == 1 }

func (m runModel) runs() (runs [][2]uint64) {
	for edges := range slices.Chunk(m, 2) {
		runs = append(runs, [2]uint64{edges[0], edges[1] - 1})
	}
	return runs
}

// edgesUpTo is odd for a member.
func (m runModel) edgesUpTo(x uint64) int {
	return sort.Search(len(m), func(n int) bool { return m[n] > x })
}

func (m runModel) rank(x uint64) (n uint64) {
	for at := 0; at < len(m) && m[at] <= x; at += 2 {
		n += min(m[at+1]-1, x) - m[at] + 1
	}
	return n
}

func (m runModel) count() uint64 { return m.rank(math.MaxUint64) }

// near returns an element that is close to an edge, if there is any.
func (m runModel) near(rng *rand.Rand) uint64 {
	if len(m) == 0 {
		return rng.Uint64() >> 1
	}
	distance := rng.Uint64N(1 << rng.IntN(17))
	edge := m[rng.IntN(len(m))]
	if rng.IntN(2) == 0 {
		return edge - min(edge, distance)
	}
	return edge + min(distance, math.MaxInt64-min(edge, math.MaxInt64))
}

func (m runModel) verify(t *testing.T, r *ReadTx, rng *rand.Rand) {
	t.Helper()
	equal(t, "Len", r.Len(), m.count())
	equalLists(t, "Runs", collectRuns(r.Runs(0, math.MaxUint64)), m.runs())
	xs, found := make([]uint64, 40), make([]bool, 40)
	for n := range xs {
		xs[n] = m.near(rng)
	}
	r.ContainsMany(xs, found)
	for n, x := range xs {
		edges := m.edgesUpTo(x)
		isMember := edges%2 == 1
		next, prev, absent := answer{x, true}, answer{x, true}, x
		if isMember {
			absent = m[edges]
			equal(t, "Select", answerOf(r.Select(m.rank(x)-1)), next)
		} else if next, prev = at(m, edges), at(m, edges-1); prev.ok {
			prev.x--
		}
		equal(t, "Contains", r.Contains(x), isMember)
		equal(t, "ContainsMany", found[n], isMember)
		equal(t, "Window", r.Window(x)>>5&1 == 1, m.edgesUpTo(x+5)%2 == 1)
		equal(t, "Next", answerOf(r.Next(x)), next)
		equal(t, "Prev", answerOf(r.Prev(x)), prev)
		equal(t, "NextAbsent", answerOf(r.NextAbsent(x)), answer{absent, true})
		equal(t, "Rank", r.Rank(x), m.rank(x))
	}
	// A loop that goes down takes so many members that it leaves a run or a leaf.
	want, left := xs[0], 3000
	for x := range r.Descend(0, want) {
		if edges := m.edgesUpTo(want); edges%2 == 0 {
			want = m[edges-1] - 1
		}
		equal(t, "Descend", x, want)
		if want, left = want-1, left-1; left == 0 {
			break
		}
	}
	r.tx.Check()
	must(t, r.Err())
}

// drawRuns returns runs that suit one of the three kinds of leaf, from an element on.
func drawRuns(rng *rand.Rand, from uint64) (runs [][2]uint64) {
	count, gap, length := 1<<rng.IntN(14), uint64(1)<<(1+rng.IntN(48)), uint64(1)
	switch rng.IntN(3) {
	case 0:
		gap = 6
	case 1:
		length = 1 << rng.IntN(48)
	}
	for len(runs) < count && from < 1<<63 {
		last := from + rng.Uint64N(length)
		runs, from = append(runs, [2]uint64{from, last}), last+1+rng.Uint64N(gap)
	}
	return runs
}

func firstsOf(runs [][2]uint64) (xs []uint64) {
	for _, r := range runs {
		xs = append(xs, r[0])
	}
	return xs
}

// changeRuns makes a random change, and returns what the set should hold afterwards.
func changeRuns(t *testing.T, tx *Tx, m runModel, rng *rand.Rand) runModel {
	lo, hi := m.near(rng), m.near(rng)
	lo, hi = min(lo, hi), max(lo, hi)
	if rng.IntN(4) > 0 { // or else the tree would seldom be tall
		hi = min(hi, lo+1<<rng.IntN(58))
	}
	runs, rule := drawRuns(rng, lo), inAny
	one, many, loaded, ranged := tx.Insert, tx.InsertMany, tx.InsertLoad, tx.InsertRange
	if rng.IntN(5) < 2 {
		rule, one, many, loaded, ranged = inFirstOnly, tx.Delete, tx.DeleteMany, tx.DeleteLoad, tx.DeleteRange
		if own := m.runs(); rng.IntN(2) == 0 && len(own) > 0 { // which drains some neighbouring leaves
			own = own[rng.IntN(len(own)):]
			runs = slices.DeleteFunc(own[:min(len(own), 1<<rng.IntN(15))], func([2]uint64) bool { return rng.IntN(20) == 0 })
		}
	}
	rng.Shuffle(len(runs), func(a, b int) { runs[a], runs[b] = runs[b], runs[a] })
	switch rng.IntN(6) {
	case 0:
		runs = singleRuns(firstsOf(runs[:min(len(runs), 3000)]))
		for _, r := range runs {
			must(t, errorOf(one(r[0])))
		}
	case 1:
		must(t, errorOf(many(firstsOf(runs))))
		runs = singleRuns(firstsOf(runs))
	case 2:
		must(t, errorOf(ranged(lo, hi)))
		runs = [][2]uint64{{lo, hi}}
	case 3:
		must(t, tx.FlipRange(lo, hi))
		runs, rule = [][2]uint64{{lo, hi}}, inOddNumber
	default:
		runs = append(runs, drawRuns(rng, lo)...) // which overlap the others
		must(t, errorOf(loaded(loadOf(t, nil, runs...))))
	}
	return combined(rule, m, modelOfRuns(runs...))
}

// tallRuns fill a tree of three levels, which has leaves of every kind.
func tallRuns() [][2]uint64 {
	runs := singleRuns(strided(100, 3, 12_000))
	for _, first := range strided(1<<20, 1<<46, 72_000) {
		runs = append(runs, [2]uint64{first, first + 1<<42})
	}
	return append(runs, singleRuns(strided(1<<62+1<<60, 1<<30, 3000))...)
}

// kindsOfPages counts the pages of a tree's file by the byte that gives their kind.
func kindsOfPages(t fataler, contents []byte) map[byte]int {
	kinds := map[byte]int{}
	for page := uint64(1); page < headOf(t, contents).Pages; page++ {
		kinds[contents[page*format.PageSize+kindAt]]++
	}
	return kinds
}

// These are from docs/format.md.
const (
	kindAt = 4

	offsetsLeaf, runsLeaf, bitsLeaf, branchPage, freeListPage = 1, 2, 3, 4, 5
)

func wantTallTree(t fataler, contents []byte) {
	equal(t, "levels", headOf(t, contents).Height, 3)
	kinds := kindsOfPages(t, contents)
	equal(t, "has leaves of every kind", min(kinds[offsetsLeaf], kinds[runsLeaf], kinds[bitsLeaf]) > 0, true)
}

func TestLargeTreesAgainstModel(t *testing.T) {
	t.Parallel()
	for seed, opts := range [][]Option{nil, {spillAlways}, {InPlace()}, {MemoryLimit(littleMemory)}}[:fewerIfShort(4, 2)] {
		rng, s := rand.New(rand.NewPCG(uint64(seed), uint64(*modelSeed))), createUint64(t, opts...)
		committed := modelOfRuns(tallRuns()...)
		must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, nil, tallRuns()...))) }))
		wantTallTree(t, readFile(t, s.path))
		for round := range fewerIfShort(16, 4) {
			var outcome error
			if round%4 == 1 && !newConfig(opts).InPlace {
				outcome = errAbort
			}
			m := committed
			wantError(t, s.Update(func(tx *Tx) error {
				for range 3 {
					m = changeRuns(t, tx, m, rng)
				}
				m.verify(t, &tx.ReadTx, rng)
				return outcome
			}), outcome)
			if outcome == nil {
				committed = m
			}
			if round%8 == 7 {
				must(t, s.Compact())
			}
			must(t, s.Check())
			equal(t, "members", statsOf(t, s).Members, committed.count())
		}
	}
}

// A setOfRuns is a set and its model.
type setOfRuns struct {
	*Set
	members runModel
}

// drawSetOfRuns has members near 2^32 in any layout, and in a tree often huge runs as well.
func drawSetOfRuns(t *testing.T, rng *rand.Rand) setOfRuns {
	const middle, width = 1 << 32, 1 << 19
	first := middle - width - rng.Uint64N(3)*rng.Uint64N(100)
	in, n := []Option{Packed(), Packed(), Direct(), asHashTable}[rng.IntN(4)], uint64(3*width)
	var runs [][2]uint64
	for range 1 << rng.IntN(11) {
		lo := middle - width + rng.Uint64N(2*width)
		runs = append(runs, [2]uint64{lo, lo + rng.Uint64N(1<<rng.IntN(1+rng.IntN(18)))})
	}
	if isTree(in) && rng.IntN(3) > 0 {
		first, n = first%100, 1<<63
		runs = append(runs, drawRuns(rng, 1<<40)[:1]...)
		runs = append(runs, [2]uint64{100 + rng.Uint64N(1<<20), middle - rng.Uint64N(width)}, [2]uint64{middle + rng.Uint64N(width), 1 << (50 + rng.IntN(9))})
	}
	s := createSet(t, n, in, First(first), NoSync(), MemoryLimit(int64(rng.IntN(2))<<26))
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, nil, runs...))) }))
	return setOfRuns{s, modelOfRuns(runs...)}
}

func runsOfSet(t *testing.T, s *Set) (runs [][2]uint64) {
	must(t, s.View(func(r *ReadTx) error { runs = collectRuns(r.Runs(0, math.MaxUint64)); return nil }))
	return runs
}

// A step that expanded one of the huge runs would never end.
func TestLargeRunsInAlgebraAgainstModel(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(7, uint64(*modelSeed)))
	var pool []setOfRuns
	for range 16 {
		pool = append(pool, drawSetOfRuns(t, rng))
	}
	for range fewerIfShort(150, 20) {
		var sets []*Set
		var models []runModel
		for range 2 + rng.IntN(3) {
			s := pool[rng.IntN(len(pool))]
			sets, models = append(sets, s.Set), append(models, s.members)
		}
		operations := []struct {
			result Combination
			change func(*Set, ...*Set) error
			rule   func([]bool) bool
		}{
			{Union(sets...), (*Set).Union, inAny},
			{Intersection(sets...), (*Set).Intersect, inAll},
			{Xor(sets...), (*Set).Xor, inOddNumber},
			{Difference(sets[0], sets[1:]...), (*Set).Subtract, inFirstOnly},
			{AtLeast(2, sets...), func(s *Set, _ ...*Set) error { return s.Assign(AtLeast(2, sets...)) }, func(in []bool) bool { return countOf(in) >= 2 }},
		}
		op := operations[rng.IntN(len(operations))]
		want := combined(op.rule, models...)
		n, err := op.result.Len()
		must(t, err)
		equal(t, "Len", n, want.count())
		var got [][2]uint64
		must(t, op.result.EachRun(func(first, last uint64) error { got = append(got, [2]uint64{first, last}); return nil }))
		equalLists(t, "EachRun", got, want.runs())
		verifyDiff(t, sets[0], sets[1], models[0], models[1])
		verifyChangeOfCopy(t, sets[0], want, func(s *Set) error { return op.change(s, sets[1:]...) })
	}
}

func verifyDiff(t *testing.T, a, b *Set, inA, inB runModel) {
	only := map[bool][][2]uint64{}
	must(t, a.Diff(b, func(first, last uint64, inOther bool) error {
		only[inOther] = append(only[inOther], [2]uint64{first, last})
		return nil
	}))
	equalLists(t, "only in the first", only[false], combined(inFirstOnly, inA, inB).runs())
	equalLists(t, "only in the other", only[true], combined(inFirstOnly, inB, inA).runs())
}

// verifyChangeOfCopy changes a copy of a set, in the same layout and format.
func verifyChangeOfCopy(t *testing.T, s *Set, want runModel, change func(*Set) error) {
	copied, err := Open(writeTemp(t, readFile(t, s.path)), NoSync())
	must(t, err)
	defer copied.Close()
	err = change(copied)
	if u := s.Universe(); len(want) > 0 && (want[0] < u.First || want[len(want)-1]-1 > u.Last) {
		wantError(t, err, ErrOutOfRange)
		return
	}
	must(t, err)
	equalLists(t, "after the change", runsOfSet(t, copied), want.runs())
	must(t, copied.Check())
}

var modelSeed = flag.Int("model-seed", 0, "varies the changes in the models of large trees and long runs")

package mmapcd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// wantUniform fails if chi-square is five standard deviations from its mean.
func wantUniform(t *testing.T, what string, counts map[uint64]int, members []uint64) {
	t.Helper()
	total, inMembers := 0, 0
	for _, n := range counts {
		total += n
	}
	chiSquare, expected := 0.0, float64(total)/float64(len(members))
	for _, x := range members {
		inMembers += counts[x]
		chiSquare += math.Pow(float64(counts[x])-expected, 2) / expected
	}
	equal(t, what+": draws that are members", inMembers, total)
	if freedom := float64(len(members) - 1); math.Abs(chiSquare-freedom) > 5*math.Sqrt(2*freedom) {
		t.Errorf("%s: chi-square is %.0f with %.0f degrees of freedom", what, chiSquare, freedom)
	}
}

func TestSamplingIsUniformOverUnevenCells(t *testing.T) {
	onEveryLayout(t, testSamplingIsUniformOverUnevenCells)
}

func testSamplingIsUniformOverUnevenCells(t *testing.T, in Option) {
	// Two full cells, twenty with one member each, and two members in the tail.
	members := slices.Concat(strided(1, 1, 512), strided(5000, 3000, 20), []uint64{100_098, 100_099})
	s := createSet(t, 100_100, in)
	insert(t, s, members...)
	rng := rand.New(rand.NewPCG(7, 7))
	must(t, s.View(func(r *ReadTx) error {
		counts := map[uint64]int{}
		for range 50_000 {
			x, _ := r.Random(rng)
			counts[x]++
		}
		wantUniform(t, "Random", counts, members)
		for _, k := range []uint64{2, 10} { // by trying, and in one pass
			first, all := map[uint64]int{}, map[uint64]int{}
			for range 10_000 {
				sample := r.Sample(k, rng)
				for _, x := range sample {
					all[x]++
				}
				first[sample[0]]++
				slices.Sort(sample)
				equal(t, "distinct members", uint64(len(slices.Compact(sample))), k)
			}
			wantUniform(t, "Sample", all, members)
			wantUniform(t, "the first of a Sample", first, members)
		}
		equalLists(t, "a sample of more than all", slices.Sorted(slices.Values(r.Sample(math.MaxUint64, nil))), members)
		return nil
	}))
}

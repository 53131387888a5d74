package waiting

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// shapes give numbers that are spread evenly, crowded, or clustered at every scale.
var shapes = map[string]func(rng *rand.Rand) uint64{
	"scattered": func(rng *rand.Rand) uint64 { return rng.Uint64() },
	"dense":     func(rng *rand.Rand) uint64 { return rng.Uint64N(40_000) },
	"skewed":    func(rng *rand.Rand) uint64 { return rng.Uint64() >> rng.IntN(65) },
}

func TestATableAgreesWithAMap(t *testing.T) {
	for name, draw := range shapes {
		rng, table := rand.New(rand.NewPCG(1, 1)), New(1<<30)
		for _, count := range []int{0, 20, 5000, 420_000, 100} { // the longest leaves the heap
			members := map[uint64]bool{}
			var want []uint64
			for range count {
				x := draw(rng)
				if !table.MakeRoom(1) || table.Contains(x) != members[x] || table.Add(x) == members[x] {
					t.Fatalf("%s: wrong about %d, with %d members", name, x, len(want))
				}
				if !members[x] {
					members[x], want = true, append(want, x)
				}
			}
			if table.Len() != uint64(len(want)) {
				t.Errorf("%s: Len is %d, want %d", name, table.Len(), len(want))
			}
			slices.Sort(want)
			table.Drain(func(got []uint64) {
				if !slices.Equal(got, want) {
					t.Errorf("%s: drained %d numbers that are not the %d members in order", name, len(got), len(want))
				}
			})
		}
		table.Free()
	}
}

func TestATableKeepsToItsLimit(t *testing.T) {
	const limit = 100_000
	table := New(limit)
	defer table.Free()
	for table.MakeRoom(1) {
		table.Add(table.Len() + 1)
	}
	if want := uint64(limit / 8 * 3 / 4); table.Size() != limit || table.Len() != want {
		t.Errorf("%d members in %d bytes, want %d in %d", table.Len(), table.Size(), want, limit)
	}
}

func BenchmarkSort(b *testing.B) {
	rng, xs := rand.New(rand.NewPCG(1, 1)), make([]uint64, 4_000_000)
	for name, sort := range map[string]func([]uint64){"ours": sortInPlace, "slices.Sort": slices.Sort[[]uint64]} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for n := range xs {
					xs[n] = rng.Uint64()
				}
				sort(xs)
			}
		})
	}
}

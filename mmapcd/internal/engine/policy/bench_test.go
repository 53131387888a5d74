package policy_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/cdfile/cdfile/mmapcd"
)

// Each benchmark runs one kind of work at sizes on both sides of a threshold, and reports
// the time for each element. A threshold is well placed if that time has no large step at
// it. To try another value, change the constant and compare the two runs.

const universe = 1 << 30

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func randomElements(count int, below uint64) []uint64 {
	xs := make([]uint64, count)
	for n := range xs {
		xs[n] = 1 + rand.Uint64N(below)
	}
	return xs
}

func setOf(b *testing.B, in mmapcd.Option, n uint64, xs []uint64) *mmapcd.Set {
	s, err := mmapcd.Create(filepath.Join(b.TempDir(), "set.cd"), n, in, mmapcd.NoSync())
	check(b, err)
	b.Cleanup(func() { check(b, s.Close()) })
	_, err = s.Insert(xs...)
	check(b, err)
	return s
}

// timeEach runs work as a benchmark of its own, which handles so many elements each time.
func timeEach(b *testing.B, name string, elements int, work func() error) {
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			check(b, work())
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*elements), "ns/element")
	})
}

// BenchmarkSortingAChange crosses fewWords.
func BenchmarkSortingAChange(b *testing.B) {
	members := randomElements(1<<20, universe)
	s := setOf(b, mmapcd.Packed(), universe, members)
	for _, words := range []int{1 << 11, 1 << 14, 1<<14 + 100, 1 << 17} {
		load := mmapcd.NewLoad()
		check(b, load.Add(members[:words]...))
		timeEach(b, fmt.Sprint(words, " words"), words, func() error {
			return s.Update(func(tx *mmapcd.Tx) error {
				_, err := tx.InsertLoad(load)
				return err
			})
		})
		check(b, load.Close())
	}
}

// BenchmarkLookingUpOrReading crosses placesPerCachedLookup. The step that it shows there is
// the price of verifying the larger set, which MustVerify requires up to the same size.
func BenchmarkLookingUpOrReading(b *testing.B) {
	const leadSize = 1 << 15
	lead := setOf(b, mmapcd.Packed(), universe, randomElements(leadSize, universe))
	for _, times := range []int{1, 8, 9, 64} {
		other := setOf(b, mmapcd.Packed(), universe, randomElements(times*leadSize, universe))
		timeEach(b, fmt.Sprint(times, " times as large"), leadSize, func() error {
			_, err := lead.IntersectionLen(other)
			return err
		})
	}
}

// BenchmarkReadingInPlaceOrSorting crosses zerosPerWord.
func BenchmarkReadingInPlaceOrSorting(b *testing.B) {
	const members = 1 << 16
	for _, wordsEach := range []uint64{1, 7, 9, 64} {
		n := 64 * wordsEach * members
		x, y := setOf(b, mmapcd.Direct(), n, randomElements(members, n)), setOf(b, mmapcd.Direct(), n, randomElements(members, n))
		timeEach(b, fmt.Sprint(wordsEach, " words for each member"), 2*members, func() error {
			_, err := mmapcd.Union(x, y).Len()
			return err
		})
	}
}

// BenchmarkDrawingOrScanning crosses triesPerMember.
func BenchmarkDrawingOrScanning(b *testing.B) {
	const members, n = 1 << 18, 1 << 27
	s := setOf(b, mmapcd.Direct(), n, randomElements(members, n))
	for _, k := range []int{members / 2048, members / 260, members / 250, members / 32} {
		timeEach(b, fmt.Sprint(k, " members"), k, func() error {
			return s.View(func(r *mmapcd.ReadTx) error {
				r.Sample(uint64(k), nil)
				return nil
			})
		})
	}
}

// BenchmarkSmallBatches crosses layout.TinyBatch.
func BenchmarkSmallBatches(b *testing.B) {
	xs := randomElements(1<<20, universe)
	s := setOf(b, mmapcd.Packed(), universe, xs)
	for _, size := range []int{1, 3, 4, 24} {
		found := make([]bool, size)
		timeEach(b, fmt.Sprint(size, " at a time"), len(xs), func() error {
			return s.View(func(r *mmapcd.ReadTx) error {
				for rest := xs; len(rest) >= size; rest = rest[size:] {
					r.ContainsMany(rest[:size], found)
				}
				return nil
			})
		})
	}
}

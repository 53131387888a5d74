package cellindex

import (
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAgainstSortedList(t *testing.T) {
	index := rapid.OneOf(rapid.Uint64Range(0, 200), rapid.Uint64Range(4000, 4200), rapid.Uint64(), rapid.Just[uint64](math.MaxUint64))
	rapid.Check(t, func(t *rapid.T) {
		var x Index
		model := map[uint64]bool{}
		t.Repeat(map[string]func(*rapid.T){
			"add":    func(t *rapid.T) { i := index.Draw(t, "i"); x.Add(i); model[i] = true },
			"remove": func(t *rapid.T) { i := index.Draw(t, "i"); x.Remove(i); delete(model, i) },
			"": func(t *rapid.T) {
				sorted, i := slices.Sorted(maps.Keys(model)), index.Draw(t, "from")
				at, found := slices.BinarySearch(sorted, i)
				if got, ok := x.Seek(i, false); ok != (at < len(sorted)) || ok && got != sorted[at] {
					t.Fatalf("forward from %d: %d, %v in %v", i, got, ok, sorted)
				}
				if !found {
					at--
				}
				if got, ok := x.Seek(i, true); ok != (at >= 0) || ok && got != sorted[at] {
					t.Fatalf("backward from %d: %d, %v in %v", i, got, ok, sorted)
				}
			},
		})
	})
}

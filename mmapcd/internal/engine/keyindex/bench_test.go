package keyindex

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func BenchmarkAddAndRemove(b *testing.B) {
	keys := make([]uint64, 1<<20)
	for n := range keys {
		keys[n] = rand.Uint64()
	}
	slices.Sort(keys)
	index := New(keys)
	for b.Loop() {
		key := rand.Uint64()
		index.Add(key)
		index.Remove(key)
	}
}

// Package keyindex is an ordered set of integers in memory, at about eight
// bytes each.
package keyindex

import (
	"slices"
	"sort"
)

// chunkSize bounds what adding or removing a key has to move, while a larger size makes the
// list of chunks shorter to search; see BenchmarkAddAndRemove.
const chunkSize = 256

// An Index keeps its keys in ascending chunks, none of them empty. The zero
// Index is empty.
type Index struct{ chunks [][]uint64 }

// New returns an index that takes over some keys, which are in ascending order.
func New(sorted []uint64) *Index {
	return &Index{slices.Collect(slices.Chunk(slices.Compact(sorted), chunkSize))}
}

// Size returns about how many bytes it takes.
func (x *Index) Size() int64 { return 8 * chunkSize * int64(len(x.chunks)) }

// find returns where key is or belongs: in the first chunk that reaches it, or
// else at the end of the last. There must be a chunk.
func (x *Index) find(key uint64) (chunk, at int, found bool) {
	chunk = sort.Search(len(x.chunks)-1, func(c int) bool { return x.chunks[c][len(x.chunks[c])-1] >= key })
	at, found = slices.BinarySearch(x.chunks[chunk], key)
	return chunk, at, found
}

// Add puts a key in the index, unless it is there.
func (x *Index) Add(key uint64) {
	if len(x.chunks) == 0 {
		x.chunks = [][]uint64{{key}}
		return
	}
	chunk, at, found := x.find(key)
	if found {
		return
	}
	keys := slices.Insert(x.chunks[chunk], at, key)
	x.chunks[chunk] = keys
	if len(keys) == 2*chunkSize {
		x.chunks = slices.Replace(x.chunks, chunk, chunk+1, keys[:chunkSize:chunkSize], keys[chunkSize:])
	}
}

// Remove takes a key out of the index, if it is there.
func (x *Index) Remove(key uint64) {
	if len(x.chunks) == 0 {
		return
	}
	if chunk, at, found := x.find(key); found && len(x.chunks[chunk]) > 1 {
		x.chunks[chunk] = slices.Delete(x.chunks[chunk], at, at+1)
	} else if found {
		x.chunks = slices.Delete(x.chunks, chunk, chunk+1)
	}
}

// Lowest fills dst with the lowest keys in lo … hi, as far as there are any,
// and returns that part of it.
func (x *Index) Lowest(lo, hi uint64, dst []uint64) []uint64 {
	n := 0
	if len(x.chunks) > 0 {
		for chunk, at, _ := x.find(lo); chunk < len(x.chunks) && n < len(dst); chunk, at = chunk+1, 0 {
			n += copy(dst[n:], x.chunks[chunk][at:])
		}
	}
	return between(dst[:n], lo, hi)
}

// Highest is Lowest for the highest keys, which it also returns ascending.
func (x *Index) Highest(lo, hi uint64, dst []uint64) []uint64 {
	free := len(dst)
	if len(x.chunks) > 0 {
		last, end, found := x.find(hi)
		if found {
			end++
		}
		for chunk := last; chunk >= 0 && free > 0; chunk-- {
			keys := x.chunks[chunk]
			if chunk == last {
				keys = keys[:end]
			}
			n := min(free, len(keys))
			free -= copy(dst[free-n:], keys[len(keys)-n:])
		}
	}
	return between(dst[free:], lo, hi)
}

func between(sorted []uint64, lo, hi uint64) []uint64 {
	for len(sorted) > 0 && sorted[0] < lo {
		sorted = sorted[1:]
	}
	for len(sorted) > 0 && sorted[len(sorted)-1] > hi {
		sorted = sorted[:len(sorted)-1]
	}
	return sorted
}

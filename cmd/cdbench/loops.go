//go:build linux

package main

import (
	"github.com/RoaringBitmap/roaring/v2"
	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/bits-and-blooms/bitset"

	"github.com/cdfile/cdfile/mmapcd"
)

// The timed loops are plain functions, as a user's would be. In the nested
// closures of a contender, the compiler would inline none of their calls.

func oneIf(yes bool) uint64 {
	if yes {
		return 1
	}
	return 0
}

//go:noinline
func hitsInTx(r *mmapcd.ReadTx, xs []uint64) (hits uint64) {
	for _, x := range xs {
		hits += oneIf(r.Contains(x))
	}
	return hits
}

//go:noinline
func hitsInSet(s *mmapcd.Set, xs []uint64) (hits uint64) {
	for _, x := range xs {
		found, err := s.Contains(x)
		check(err)
		hits += oneIf(found)
	}
	return hits
}

//go:noinline
func hitsInRoaring(b *roaring.Bitmap, xs []uint64) (hits uint64) {
	for _, x := range xs {
		hits += oneIf(b.Contains(uint32(x)))
	}
	return hits
}

//go:noinline
func hitsInRoaring64(b *roaring64.Bitmap, xs []uint64) (hits uint64) {
	for _, x := range xs {
		hits += oneIf(b.Contains(x))
	}
	return hits
}

//go:noinline
func hitsInBitset(b *bitset.BitSet, xs []uint64) (hits uint64) {
	for _, x := range xs {
		hits += oneIf(b.Test(uint(x)))
	}
	return hits
}

//go:noinline
func sumOfAll(r *mmapcd.ReadTx) (sum uint64) {
	for x := range r.All() {
		sum += x
	}
	return sum
}

//go:noinline
func sumOfSorted(r *mmapcd.ReadTx) (sum uint64) {
	for x := range r.Sorted() {
		sum += x
	}
	return sum
}

//go:noinline
func sumOfRoaring64(b *roaring64.Bitmap) (sum uint64) {
	for x := range roaring64.Values(b) {
		sum += x
	}
	return sum
}

//go:noinline
func sumOfRoaring(b *roaring.Bitmap) (sum uint64) {
	for x := range roaring.Values(b) {
		sum += uint64(x)
	}
	return sum
}

//go:build linux

package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/bits-and-blooms/bitset"

	"github.com/cdfile/cdfile/mmapcd"
)

// A workload is random members of the universe 0 … 2^bits-1.
type workload struct {
	bits   int
	count  int
	seed   uint64
	packed bool
}

var (
	standard       = workload{bits: 32, count: 4_000_000, seed: 1}
	standardPacked = workload{bits: 32, count: 4_000_000, seed: 1, packed: true}
	widest         = workload{bits: 63, count: 4_000_000, seed: 7, packed: true}
	wide           = workload{bits: 40, count: 4_000_000, seed: 4, packed: true}
	scattered      = workload{bits: 63, count: 1_000_000, seed: 5, packed: true}
	// rowIDs fill a sixth of their universe, so they are data for the direct layout.
	rowIDs = workload{bits: 27, count: 24_000_000, seed: 9}
)

// other returns a workload of the same shape with other members.
func (w workload) other() workload {
	w.seed++
	return w
}

func shrunk(n int) int { return max(int(float64(n)**scale), 1) }

// size shrinks with the members, so that -scale keeps their density.
func (w workload) size() uint64 { return max(uint64(math.Ldexp(min(*scale, 1), w.bits)), 1024) }

func (w workload) draw(rng *rand.Rand, n int) []uint64 {
	xs, size := make([]uint64, n), w.size()
	for at := range xs {
		xs[at] = rng.Uint64N(size)
	}
	return xs
}

func (w workload) members() []uint64 {
	return w.draw(rand.New(rand.NewPCG(w.seed, 0)), shrunk(w.count))
}

// queries are members and random elements, half and half, in random order.
func (w workload) queries() []uint64 {
	rng, members := rand.New(rand.NewPCG(w.seed, 1)), w.members()
	xs := w.draw(rng, shrunk(standard.count))
	for at := range xs {
		if rng.IntN(2) == 0 {
			xs[at] = members[rng.IntN(len(members))]
		}
	}
	return xs
}

func (w workload) emptySet(path string, opts ...mmapcd.Option) *mmapcd.Set {
	if w.packed {
		opts = append(opts, mmapcd.Packed())
	}
	return must(mmapcd.Create(path, w.size(), append(opts, mmapcd.First(0))...))
}

func (w workload) setAt(path string) *mmapcd.Set {
	s := w.emptySet(path)
	must(s.Insert(w.members()...))
	return s
}

// sharedSet is for reading only.
func (w workload) sharedSet() *mmapcd.Set {
	return must(mmapcd.Open(prepared(fmt.Sprint("set", w), func(path string) { check(w.setAt(path).Close()) })))
}

func (w workload) roaring() *roaring64.Bitmap {
	members := w.members()
	slices.Sort(members)
	return roaring64.BitmapOf(members...)
}

// fits32Bits says that Roaring's users would take its 32-bit type, which is quicker to read.
func (w workload) fits32Bits() bool { return w.bits <= 32 }

func (w workload) roaring32() *roaring.Bitmap {
	var members []uint32
	for _, x := range w.members() {
		members = append(members, uint32(x))
	}
	slices.Sort(members)
	return roaring.BitmapOf(members...)
}

func (w workload) bitset() *bitset.BitSet {
	b := bitset.New(uint(w.size()))
	for _, x := range w.members() {
		b.Set(uint(x))
	}
	return b
}

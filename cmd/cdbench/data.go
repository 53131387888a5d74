//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/bits-and-blooms/bitset"
	"go.etcd.io/bbolt"

	"github.com/cdfile/cdfile/mmapcd"
)

// A workload is random members of the universe 0 … 2^bits-1.
type workload struct {
	bits  int
	count int
	seed  uint64
}

var (
	standard  = workload{32, 4_000_000, 1}
	second    = workload{32, 4_000_000, 2}
	inCache   = workload{20, 100_000, 3}
	scattered = workload{40, 100_000, 4}
)

func shrunk(n int) int { return max(int(float64(n)**scale), 1) }

func (w workload) members() []uint64 {
	rng := rand.New(rand.NewPCG(w.seed, 0))
	xs := make([]uint64, shrunk(w.count))
	for at := range xs {
		xs[at] = rng.Uint64N(1 << w.bits)
	}
	return xs
}

// queries are members and random elements, half and half, in random order.
func (w workload) queries() []uint64 {
	rng, members := rand.New(rand.NewPCG(w.seed, 1)), w.members()
	xs := make([]uint64, shrunk(standard.count))
	for at := range xs {
		if xs[at] = rng.Uint64N(1 << w.bits); rng.IntN(2) == 0 {
			xs[at] = members[rng.IntN(len(members))]
		}
	}
	return xs
}

// scratch returns a path of this process, with no file at it.
func scratch(name string) string {
	path := filepath.Join(*dir, fmt.Sprintf("scratch-%d-%s", os.Getpid(), name))
	check(os.RemoveAll(path))
	return path
}

func removeScratch() {
	for _, path := range must(filepath.Glob(filepath.Join(*dir, "scratch-*"))) {
		check(os.Remove(path))
	}
}

func diskUsed(path string) int64 { return must(os.Stat(path)).Sys().(*syscall.Stat_t).Blocks * 512 }

// timedFile times work that makes a new file, and notes the disk that it takes.
func timedFile(path string, work func(path string) (answer uint64)) round {
	r := timed(1, func() uint64 { return work(path) })
	r.disk = diskUsed(path)
	return r
}

func (w workload) emptySet(path string, opts ...mmapcd.Option) *mmapcd.Set {
	return must(mmapcd.Create(path, 1<<w.bits, append(opts, mmapcd.First(0))...))
}

func (w workload) setAt(path string) *mmapcd.Set {
	s := w.emptySet(path)
	must(s.Insert(w.members()...))
	return s
}

func (w workload) set() *mmapcd.Set { return w.setAt(scratch(fmt.Sprint("set", w.seed))) }

func (w workload) roaring() *roaring64.Bitmap {
	return roaring64.BitmapOf(slices.Sorted(slices.Values(w.members()))...)
}

func (w workload) bitset() *bitset.BitSet {
	b := bitset.New(1 << w.bits)
	for _, x := range w.members() {
		b.Set(uint(x))
	}
	return b
}

var bucketName, present = []byte("set"), []byte{1}

func boltKey(x uint64) []byte { return binary.BigEndian.AppendUint64(nil, x) }

func (w workload) bolt() *bbolt.DB {
	db := must(bbolt.Open(scratch("bolt"), 0o666, nil))
	check(db.Update(func(tx *bbolt.Tx) error {
		bucket := must(tx.CreateBucket(bucketName))
		bucket.FillPercent = 0.7 // as random insertion leaves a B-tree
		for _, x := range slices.Sorted(slices.Values(w.members())) {
			check(bucket.Put(boltKey(x), present))
		}
		return nil
	}))
	return db
}

//go:build linux

package main

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/cdfile/cdfile/mmapcd"
)

// packedHeats are about what the packed layout is for: little disk, order, and ranges.
func packedHeats() []heat {
	all := []heat{
		{versus("size-32", "Insert into a new file and commit, packed", firstTouch(standardPacked), roaringSortAndSave(standardPacked))},
		{
			versus("size-text", "Store 4 million text keys at once", storeKeys(1), roaringKeys()),
			versus("size-text-grown", "Store 4 million text keys in 100 commits", storeKeys(100), roaringKeys()),
		},
		{versus("size-clustered", "Store a clustered bitmap at 100 offsets, packed", storeClusters(), roaringClusters())},
		{versus("blocks", "`insert` and `list --cidr` of address blocks, packed", mergeBlocks(), iprange())},
	}
	for _, w := range []workload{standardPacked, widest} {
		all = append(all, readingHeats(w, fmt.Sprint("-packed-", w.bits), fmt.Sprint(", packed 2^", w.bits))...)
	}
	return all
}

// withSize times making a file, and notes its length for so many members.
func withSize(name string, setUp func() func(path string) (members uint64)) contender {
	return contend(name, func() func() round {
		store := setUp()
		return func() round {
			path := scratch("stored")
			r := timed(1, func() uint64 { return store(path) })
			r.Disk, r.Members = must(os.Stat(path)).Size(), r.Answer
			return r
		}
	})
}

func fingerprints() []uint64 {
	xs := make([]uint64, shrunk(4_000_000))
	for at := range xs {
		xs[at] = mmapcd.Fingerprint(fmt.Append(nil, "https://example.com/page/", at))
	}
	return xs
}

func storeKeys(commits int) contender {
	return withSize(us, func() func(string) uint64 {
		keys := fingerprints()
		return func(path string) (added uint64) {
			s := must(mmapcd.Create(path, 0, mmapcd.Text()))
			for some := range slices.Chunk(keys, (len(keys)+commits-1)/commits) {
				added += must(s.Insert(some...))
			}
			check(s.Close())
			return added
		}
	})
}

func roaringKeys() contender {
	return withSize("sort, roaring64 `AddMany`, write, sync", func() func(string) uint64 {
		keys := fingerprints()
		return func(path string) uint64 { return saveMembers(path, slices.Sorted(slices.Values(keys))) }
	})
}

// clusters repeats a pattern with a sparse part, a dense part and a long run, so that it needs
// each kind of Roaring's containers and of our leaves.
func clusters() (members []uint64) {
	for offset := range uint64(shrunk(100)) {
		for _, part := range []struct{ from, to, step uint64 }{{0, 100_000, 1000}, {300_000, 600_000, 3}, {700_000, 800_000, 1}} {
			for x := part.from; x < part.to; x += part.step {
				members = append(members, offset<<20+x)
			}
		}
	}
	return members
}

func storeClusters() contender {
	return withSize(us, func() func(string) uint64 {
		members := clusters()
		return func(path string) uint64 {
			s := must(mmapcd.Create(path, 0, mmapcd.Uint64()))
			defer func() { check(s.Close()) }()
			return must(s.Insert(members...))
		}
	})
}

func roaringClusters() contender {
	return withSize("roaring64 `AddMany`, `RunOptimize`, write, sync", func() func(string) uint64 {
		members := clusters()
		return func(path string) uint64 {
			b := roaring64.BitmapOf(members...)
			b.RunOptimize()
			save(b, path)
			return b.GetCardinality()
		}
	})
}

func mergeBlocks() contender {
	return contend(us, func() func() round {
		list := blocks()
		return func() round {
			return printing(func(output io.Writer) round {
				return timedFile(scratch("set"), func(path string) uint64 {
					execute("", nil, cdfile(), "insert", path, "--create", "ipv4", "--packed", "--from", list)
					execute("", output, cdfile(), "list", path, "--cidr")
					return 0
				})
			})
		}
	})
}

func iprange() contender {
	return printer("`iprange`, which stores nothing", func() []string { return []string{"iprange", blocks()} })
}

func saveUnion(w workload) contender {
	return contend(us, func() func() round {
		a, b := w.sharedSet(), w.other().sharedSet()
		return func() round {
			path := scratch("union")
			r := timed(1, func() uint64 {
				check(mmapcd.Union(a, b).Save(path))
				return 0
			})
			saved := must(mmapcd.Open(path))
			r.Answer = must(saved.Len())
			check(saved.Close())
			return r
		}
	})
}

func roaringSaveUnion(w workload) contender {
	return contend("roaring64 `Or`, write, sync", func() func() round {
		a, b := w.roaring(), w.other().roaring()
		return func() round {
			path := scratch("union")
			return timed(1, func() uint64 {
				union := roaring64.Or(a, b)
				save(union, path)
				return union.GetCardinality()
			})
		}
	})
}

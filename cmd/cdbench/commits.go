//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/cdfile/cdfile/mmapcd"
)

// newFile times storing the members in a new file, and counts them.
func newFile(name string, w workload, store func(path string, members []uint64) (count uint64)) contender {
	return contend(name, func() func() round {
		return func() round {
			members := w.members()
			path := scratch("stored")
			r := timedFile(path, func(path string) uint64 { return store(path, members) })
			if w.packed {
				r.Disk = must(os.Stat(path)).Size() // which is what a copy would take
			}
			r.Members = r.Answer
			return r
		}
	})
}

func firstTouch(w workload) contender {
	return newFile(us, w, func(path string, members []uint64) uint64 {
		s := w.emptySet(path)
		defer func() { check(s.Close()) }()
		return must(s.Insert(members...))
	})
}

func save(b *roaring64.Bitmap, path string) {
	f := must(os.Create(path))
	w := bufio.NewWriter(f)
	must(b.WriteTo(w))
	check(errors.Join(w.Flush(), f.Sync(), f.Close()))
}

func saveMembers(path string, members []uint64) (count uint64) {
	b := roaring64.BitmapOf(members...)
	save(b, path)
	return b.GetCardinality()
}

func roaringSave(w workload) contender {
	return newFile("roaring64 `AddMany`, write, sync", w, saveMembers)
}

// roaringSortAndSave is what a user does who knows that Roaring loads faster in order.
func roaringSortAndSave(w workload) contender {
	return newFile("sort, roaring64 `AddMany`, write, sync", w, func(path string, members []uint64) uint64 {
		slices.Sort(members)
		return saveMembers(path, members)
	})
}

// commits times inserts of random elements, each durable when it returns.
func commits(goroutines, inserts int, insert func(x uint64) (added uint64)) func() round {
	rng := rand.New(rand.NewPCG(9, 9))
	return func() round {
		return inParallel(standard.draw(rng, shrunk(inserts)), goroutines, func(xs []uint64) (added uint64) {
			for _, x := range xs {
				added += insert(x)
			}
			return added
		})
	}
}

func durableInserts(w workload, goroutines, inserts int) contender {
	return contend(us, func() func() round {
		s := w.setAt(scratch("set"))
		return commits(goroutines, inserts, func(x uint64) uint64 { return must(s.Insert(x)) })
	})
}

func boltUpdate(inserts int) contender {
	return contend("bbolt `Update`", func() func() round {
		db := boltAt(scratch("bolt"))
		return commits(1, inserts, func(x uint64) uint64 { return boltInsertOne(db.Update, x) })
	})
}

// boltBatch waits out bbolt's timer, unless the goroutines can fill a batch.
func boltBatch(goroutines, inserts, batchSize int) contender {
	return contend(fmt.Sprint("bbolt `Batch`, `MaxBatchSize` ", batchSize), func() func() round {
		db := boltAt(scratch("bolt"))
		db.MaxBatchSize = batchSize
		return commits(goroutines, inserts, func(x uint64) uint64 { return boltInsertOne(db.Batch, x) })
	})
}

func union() contender {
	return contend(us, func() func() round {
		other := standard.other().sharedSet()
		return func() round {
			s := standard.setAt(scratch("set"))
			defer func() { check(s.Close()) }()
			return timed(1, func() uint64 {
				check(s.Union(other))
				return must(s.Len())
			})
		}
	})
}

func roaringOr() contender {
	return contend("roaring64 `Or`, write, sync", func() func() round {
		other := standard.other().roaring()
		return func() round {
			b, path := standard.roaring(), scratch("roaring")
			return timed(1, func() uint64 {
				b.Or(other)
				save(b, path)
				return b.GetCardinality()
			})
		}
	})
}

func lifeCycle(n uint64) contender {
	cycle := func(path string) uint64 {
		check(must(mmapcd.Create(path, n)).Close())
		s := must(mmapcd.Open(path))
		must(s.Insert(n / 3))
		x, _, err := s.Choice()
		count := must(s.Len())
		check(errors.Join(err, s.Clear(), s.Close()))
		return count + oneIf(x == n/3)
	}
	return contend(us, func() func() round {
		return func() round {
			var total round
			cycles := shrunk(200)
			for range cycles {
				path := scratch("set")
				r := timed(1, func() uint64 { return cycle(path) })
				total.Time += r.Time / float64(cycles)
				total.Answer += r.Answer
			}
			return total
		}
	})
}

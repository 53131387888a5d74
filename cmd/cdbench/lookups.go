//go:build linux

package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"github.com/cdfile/cdfile/mmapcd"
)

// inParallel times count over xs, shared out among goroutines.
func inParallel(xs []uint64, goroutines int, count func(xs []uint64) uint64) round {
	return timed(len(xs), func() uint64 {
		var total atomic.Uint64
		var wg sync.WaitGroup
		for part := range slices.Chunk(xs, (len(xs)+goroutines-1)/goroutines) {
			wg.Go(func() { total.Add(count(part)) })
		}
		wg.Wait()
		return total.Load()
	})
}

func lookups(w workload, goroutines int, count func(xs []uint64) (hits uint64)) func() round {
	queries := w.queries()
	return func() round {
		count(queries[:len(queries)/4]) // the system may have taken the pages away during the others' turns
		return inParallel(queries, goroutines, count)
	}
}

func containsInView(w workload) contender {
	return contend(us, func() func() round {
		s := w.sharedSet()
		return lookups(w, 1, func(xs []uint64) (hits uint64) {
			check(s.View(func(r *mmapcd.ReadTx) error {
				hits = hitsInTx(r, xs)
				return nil
			}))
			return hits
		})
	})
}

func containsMany(w workload) contender {
	return contend(us, func() func() round {
		s, found := w.sharedSet(), make([]bool, shrunk(standard.count))
		return lookups(w, 1, func(xs []uint64) (hits uint64) {
			check(s.View(func(r *mmapcd.ReadTx) error {
				r.ContainsMany(xs, found)
				return nil
			}))
			for _, yes := range found[:len(xs)] {
				hits += oneIf(yes)
			}
			return hits
		})
	})
}

func setContains(goroutines int) contender {
	return contend(us, func() func() round {
		s := standard.sharedSet()
		return lookups(standard, goroutines, func(xs []uint64) uint64 { return hitsInSet(s, xs) })
	})
}

func roaringContains(w workload) contender {
	if w.fits32Bits() {
		return contend("roaring `Contains`", func() func() round {
			b := w.roaring32()
			return lookups(w, 1, func(xs []uint64) uint64 { return hitsInRoaring(b, xs) })
		})
	}
	return contend("roaring64 `Contains`", func() func() round {
		b := w.roaring()
		return lookups(w, 1, func(xs []uint64) uint64 { return hitsInRoaring64(b, xs) })
	})
}

func bitsetTest() contender {
	return contend("bitset `Test`", func() func() round {
		b := standard.bitset()
		return lookups(standard, 1, func(xs []uint64) uint64 { return hitsInBitset(b, xs) })
	})
}

func boltGet(name string, perView int) contender {
	return contend(name, func() func() round {
		db := sharedBolt()
		return lookups(standard, 1, func(xs []uint64) (hits uint64) {
			key := make([]byte, 8)
			for part := range slices.Chunk(xs, perView) {
				check(db.View(func(tx *bbolt.Tx) error {
					bucket := tx.Bucket(bucketName)
					for _, x := range part {
						binary.BigEndian.PutUint64(key, x)
						hits += oneIf(bucket.Get(key) != nil)
					}
					return nil
				}))
			}
			return hits
		})
	})
}

// cold times lookups after dropping a file from the page cache.
func cold(path string, w workload, n int, lookUp func(xs []uint64) (hits uint64)) func() round {
	queries := w.queries()[:shrunk(n)]
	return func() round {
		f := must(os.Open(path))
		check(errors.Join(unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED), f.Close()))
		return timed(1, func() uint64 { return lookUp(queries) })
	}
}

func coldLookups(n int) contender {
	return contend(us, func() func() round {
		path := scratch("set")
		check(standard.setAt(path).Close())
		return cold(path, standard, n, func(xs []uint64) (hits uint64) {
			s := must(mmapcd.Open(path))
			defer func() { check(s.Close()) }()
			return hitsInSet(s, xs)
		})
	})
}

// coldBatch opens an uncached set, and looks up 600 elements in one transaction.
func coldBatch(w workload, lookUp func(r *mmapcd.ReadTx, xs []uint64) (hits uint64)) contender {
	return contend(us, func() func() round {
		path := scratch("set")
		check(w.setAt(path).Close())
		return cold(path, w, 600, func(xs []uint64) (hits uint64) {
			s := must(mmapcd.Open(path, mmapcd.ReadOnly()))
			check(s.View(func(r *mmapcd.ReadTx) error {
				hits = lookUp(r, xs)
				return nil
			}))
			check(s.Close())
			return hits
		})
	})
}

func hitsAtOnce(r *mmapcd.ReadTx, xs []uint64) (hits uint64) {
	found := make([]bool, len(xs))
	r.ContainsMany(xs, found)
	for _, yes := range found {
		hits += oneIf(yes)
	}
	return hits
}

func roaringLoad(n int) contender {
	return contend("roaring64 `ReadFrom`, `Contains`", func() func() round {
		path := scratch("roaring")
		save(standard.roaring(), path)
		return cold(path, standard, n, func(xs []uint64) (hits uint64) {
			f, b := must(os.Open(path)), roaring64.New()
			must(b.ReadFrom(bufio.NewReaderSize(f, 1<<20)))
			check(f.Close())
			return hitsInRoaring64(b, xs)
		})
	})
}

func lonelyMember() uint64 { return standard.size() / 2 }

func choice() contender {
	const calls = 100_000
	return repeating(us, calls, func() func() uint64 {
		s := standard.emptySet(scratch("set"))
		must(s.Insert(lonelyMember()))
		return func() (x uint64) {
			for range calls {
				var err error
				x, _, err = s.Choice()
				check(err)
			}
			return x
		}
	})
}

func bitsetNextSet() contender {
	return repeating("bitset `NextSet`", 1, func() func() uint64 {
		b := standard.bitset().ClearAll().Set(uint(lonelyMember()))
		return func() uint64 {
			x, _ := b.NextSet(0)
			return uint64(x)
		}
	})
}

// views times empty transactions, and answers with how many ran.
func views(name string, setUp func(ran *uint64) (view func() error)) contender {
	calls := shrunk(100_000)
	return repeating(name, calls, func() func() uint64 {
		var ran uint64
		view := setUp(&ran)
		return func() uint64 {
			for range calls {
				check(view())
			}
			return ran
		}
	})
}

func emptyViews(w workload) contender {
	return views(us, func(ran *uint64) func() error {
		s := w.sharedSet()
		return func() error {
			return s.View(func(*mmapcd.ReadTx) error {
				*ran++
				return nil
			})
		}
	})
}

func boltEmptyViews() contender {
	return views("bbolt `View`", func(ran *uint64) func() error {
		db := sharedBolt()
		return func() error {
			return db.View(func(*bbolt.Tx) error {
				*ran++
				return nil
			})
		}
	})
}

//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"go.etcd.io/bbolt"

	"github.com/cdfile/cdfile/mmapcd"
)

func libraryRows() []row {
	return []row{
		{"`ReadTx.Contains`", containsInView(standard, 1), []peer{{roaringContains(standard), 4}}},
		{"`ContainsMany`", containsMany(), []peer{{roaringContains(standard), 7}, {bitsetTest("bitset `Test`", 1), 1 / 3.0}}},
		{"`Set.Contains`", setContains(1), []peer{{roaringContains(standard), 1.5}, {boltGet("bbolt `View` + `Get`", 1), 6}, {boltGet("bbolt `Get`, all in one `View`", standard.count), 6}}},
		{"`InsertMany`, commit excluded", insertMany(standard), []peer{{roaringAddMany(standard), 3}}},
		{"`Tx.Pop` until empty", popAll(), []peer{{roaringPopAll(), 1}}},
		{"One durable insert", durableInsert(), []peer{{boltUpdate(), 1 / 1.25}}},
		{"Create, open, insert, choice, count, clear at 2^46", lifeCycle("cdfile", 1<<46), []peer{{lifeCycle("ourselves at 2^16", 1<<16), 1 / 1.5}}},
		{"`ReadTx.Contains` on two goroutines", containsInView(standard, 2), []peer{{containsInView(standard, 1), 1.8}}},
		{"`Set.Contains` on two goroutines", setContains(2), []peer{{setContains(1), 1.8}}},
		{"The machine's limit: bitset `Test` on two goroutines", bitsetTest("bitset", 2), []peer{{bitsetTest("itself on one", 1), 0}}},
	}
}

// lookups times count over the queries, shared out among goroutines.
func lookups(w workload, goroutines int, count func(xs []uint64) (hits uint64)) func() round {
	queries := w.queries()
	return func() round {
		return timed(len(queries), func() uint64 {
			var hits atomic.Uint64
			var wg sync.WaitGroup
			for part := range slices.Chunk(queries, (len(queries)+goroutines-1)/goroutines) {
				wg.Go(func() { hits.Add(count(part)) })
			}
			wg.Wait()
			return hits.Load()
		})
	}
}

func containsInView(w workload, goroutines int) contender {
	return contender{"ourselves on one", func() func() round {
		s := w.set()
		return lookups(w, goroutines, func(xs []uint64) (hits uint64) {
			check(s.View(func(r *mmapcd.ReadTx) error { hits = hitsInTx(r, xs); return nil }))
			return hits
		})
	}}
}

func containsMany() contender {
	return contender{"cdfile", func() func() round {
		s, found := standard.set(), make([]bool, standard.count)
		return lookups(standard, 1, func(xs []uint64) (hits uint64) {
			check(s.View(func(r *mmapcd.ReadTx) error { r.ContainsMany(xs, found); return nil }))
			for _, yes := range found[:len(xs)] {
				hits += oneIf(yes)
			}
			return hits
		})
	}}
}

func setContains(goroutines int) contender {
	return contender{"ourselves on one", func() func() round {
		s := standard.set()
		return lookups(standard, goroutines, func(xs []uint64) uint64 { return hitsInSet(s, xs) })
	}}
}

func roaringContains(w workload) contender {
	return contender{"roaring64 `Contains`", func() func() round {
		b := w.roaring()
		return lookups(w, 1, func(xs []uint64) uint64 { return hitsInRoaring(b, xs) })
	}}
}

func bitsetTest(name string, goroutines int) contender {
	return contender{name, func() func() round {
		b := standard.bitset()
		return lookups(standard, goroutines, func(xs []uint64) uint64 { return hitsInBitset(b, xs) })
	}}
}

func boltGet(name string, perView int) contender {
	return contender{name, func() func() round {
		db := standard.bolt()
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
	}}
}

var errRollBack = errors.New("roll back")

// warm runs work in a transaction that has just inserted the members, so that
// their pages are buffered. It commits only in place, where it must.
func warm(w workload, work func(tx *mmapcd.Tx, members []uint64) round, opts ...mmapcd.Option) func() round {
	s, members := w.emptySet(scratch("set"), opts...), w.members()
	return func() (r round) {
		err := s.Update(func(tx *mmapcd.Tx) error {
			tx.Clear()
			must(tx.InsertMany(members))
			if r = work(tx, members); len(opts) == 0 {
				return errRollBack
			}
			return nil
		})
		if err != errRollBack {
			check(err)
		}
		return r
	}
}

func insertMany(w workload, opts ...mmapcd.Option) contender {
	return contender{"ourselves with buffers", func() func() round {
		return warm(w, func(tx *mmapcd.Tx, members []uint64) round {
			tx.Clear()
			return timed(len(members), func() uint64 { return must(tx.InsertMany(members)) })
		}, opts...)
	}}
}

func roaringAddMany(w workload) contender {
	return contender{"roaring64 `AddMany`", func() func() round {
		members := w.members()
		return func() round {
			return timed(len(members), func() uint64 { return roaring64.BitmapOf(members...).GetCardinality() })
		}
	}}
}

func popAll() contender {
	return contender{"cdfile", func() func() round {
		return warm(standard, func(tx *mmapcd.Tx, _ []uint64) round {
			return timed(int(tx.Len()), func() (sum uint64) {
				for x, ok := tx.Pop(); ok; x, ok = tx.Pop() {
					sum += x
				}
				return sum
			})
		})
	}}
}

func roaringPopAll() contender {
	return contender{"roaring64 `Minimum` + `Remove`", func() func() round {
		return func() round {
			b := standard.roaring()
			return timed(int(b.GetCardinality()), func() (sum uint64) {
				for !b.IsEmpty() {
					x := b.Minimum()
					b.Remove(x)
					sum += x
				}
				return sum
			})
		}
	}}
}

// commits times inserts of random elements, each a transaction.
func commits(insert func(x uint64) (added uint64)) func() round {
	rng, n := rand.New(rand.NewPCG(9, 9)), shrunk(1000)
	return func() round {
		return timed(n, func() (added uint64) {
			for range n {
				added += insert(rng.Uint64N(1 << standard.bits))
			}
			return added
		})
	}
}

func durableInsert() contender {
	return contender{"cdfile", func() func() round {
		s := standard.set()
		return commits(func(x uint64) uint64 { return must(s.Insert(x)) })
	}}
}

func boltUpdate() contender {
	return contender{"bbolt `Update`", func() func() round {
		db := standard.bolt()
		return commits(func(x uint64) (added uint64) {
			check(db.Update(func(tx *bbolt.Tx) error {
				bucket := tx.Bucket(bucketName)
				added = oneIf(bucket.Get(boltKey(x)) == nil)
				return bucket.Put(boltKey(x), present)
			}))
			return added
		})
	}}
}

func lifeCycle(name string, n uint64) contender {
	once := func(path string) uint64 {
		check(must(mmapcd.Create(path, n)).Close())
		s := must(mmapcd.Open(path))
		must(s.Insert(n / 3))
		x, _, err := s.Choice()
		count := must(s.Len())
		check(errors.Join(err, s.Clear(), s.Close()))
		return count + oneIf(x == n/3)
	}
	return contender{name, func() func() round {
		return func() round {
			total := round{ops: shrunk(200)}
			for range total.ops {
				path := scratch("set")
				r := timed(1, func() uint64 { return once(path) })
				total.elapsed, total.answer = total.elapsed+r.elapsed, total.answer+r.answer
			}
			return total
		}
	}}
}

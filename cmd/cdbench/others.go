//go:build linux

package main

import (
	"bufio"
	"errors"
	"iter"
	"os"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"golang.org/x/sys/unix"

	"github.com/cdfile/cdfile/mmapcd"
)

// otherRows have no target.
func otherRows() []row {
	against := func(c contender) []peer { return []peer{{c, 0}} }
	return []row{
		{"`ReadTx.Contains`, 2^20", containsInView(inCache, 1), against(roaringContains(inCache))},
		{"`InsertMany`, 2^20", insertMany(inCache), against(roaringAddMany(inCache))},
		{"First touch: insert into a new file and commit", firstTouch(standard), against(roaringSave(standard))},
		{"The same, 100,000 members of 2^40", firstTouch(scattered), against(roaringSave(scattered))},
		{"Cold cache: open and look up 10", coldLookups(10), against(roaringLoad(10))},
		{"Cold cache: open and look up 10,000", coldLookups(10_000), against(roaringLoad(10_000))},
		{"`All`", iterate((*mmapcd.ReadTx).All), against(roaringIterate())},
		{"`Sorted`", iterate((*mmapcd.ReadTx).Sorted), against(roaringIterate())},
		{"`IntersectionLen`", intersectionLen(), against(roaringAndCardinality())},
		{"`Union`, durable", union(), against(roaringOr())},
		{"`InsertMany` with `InPlace()`", insertMany(standard, mmapcd.InPlace()), against(insertMany(standard))},
		{"`Set.Clear`, durable", clearSet(), against(bitsetClear())},
		{"`Set.Choice` of one member", choice(), against(bitsetNextSet())},
	}
}

func firstTouch(w workload) contender {
	return contender{"cdfile", func() func() round {
		members := w.members()
		return func() round {
			return timedFile(scratch("set"), func(path string) uint64 {
				s := w.emptySet(path)
				defer func() { check(s.Close()) }()
				return must(s.Insert(members...))
			})
		}
	}}
}

func save(b *roaring64.Bitmap, path string) {
	f := must(os.Create(path))
	w := bufio.NewWriter(f)
	must(b.WriteTo(w))
	check(errors.Join(w.Flush(), f.Sync(), f.Close()))
}

func roaringSave(w workload) contender {
	return contender{"roaring64 `AddMany`, write, sync", func() func() round {
		members := w.members()
		return func() round {
			return timedFile(scratch("roaring"), func(path string) uint64 {
				b := roaring64.BitmapOf(members...)
				save(b, path)
				return b.GetCardinality()
			})
		}
	}}
}

// cold times lookups after dropping a file from the page cache.
func cold(path string, n int, lookUp func(xs []uint64) (hits uint64)) func() round {
	queries := standard.queries()[:shrunk(n)]
	return func() round {
		f := must(os.Open(path))
		check(errors.Join(unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED), f.Close()))
		return timed(1, func() uint64 { return lookUp(queries) })
	}
}

func coldLookups(n int) contender {
	return contender{"cdfile", func() func() round {
		path := scratch("set")
		check(standard.setAt(path).Close())
		return cold(path, n, func(xs []uint64) (hits uint64) {
			s := must(mmapcd.Open(path))
			defer func() { check(s.Close()) }()
			return hitsInSet(s, xs)
		})
	}}
}

func roaringLoad(n int) contender {
	return contender{"roaring64 `ReadFrom`, `Contains`", func() func() round {
		path := scratch("roaring")
		save(standard.roaring(), path)
		return cold(path, n, func(xs []uint64) (hits uint64) {
			f, b := must(os.Open(path)), roaring64.New()
			must(b.ReadFrom(bufio.NewReaderSize(f, 1<<20)))
			check(f.Close())
			return hitsInRoaring(b, xs)
		})
	}}
}

func total(members iter.Seq[uint64]) (sum uint64) {
	for x := range members {
		sum += x
	}
	return sum
}

// repeating is a contender whose rounds need no preparation of their own.
func repeating(name string, ops int, setUp func() func() uint64) contender {
	return contender{name, func() func() round {
		work := setUp()
		return func() round { return timed(ops, work) }
	}}
}

func iterate(members func(*mmapcd.ReadTx) iter.Seq[uint64]) contender {
	return repeating("cdfile", shrunk(standard.count), func() func() uint64 {
		s := standard.set()
		return func() (sum uint64) {
			check(s.View(func(r *mmapcd.ReadTx) error { sum = total(members(r)); return nil }))
			return sum
		}
	})
}

func roaringIterate() contender {
	return repeating("roaring64 `Values`", shrunk(standard.count), func() func() uint64 {
		b := standard.roaring()
		return func() uint64 { return total(roaring64.Values(b)) }
	})
}

func intersectionLen() contender {
	return repeating("cdfile", 1, func() func() uint64 {
		a, b := standard.set(), second.set()
		return func() uint64 { return must(a.IntersectionLen(b)) }
	})
}

func roaringAndCardinality() contender {
	return repeating("roaring64 `AndCardinality`", 1, func() func() uint64 {
		a, b := standard.roaring(), second.roaring()
		return func() uint64 { return a.AndCardinality(b) }
	})
}

func union() contender {
	return contender{"cdfile", func() func() round {
		other := second.set()
		return func() round {
			s := standard.set()
			defer func() { check(s.Close()) }()
			return timed(1, func() uint64 { check(s.Union(other)); return must(s.Len()) })
		}
	}}
}

func roaringOr() contender {
	return contender{"roaring64 `Or`, write, sync", func() func() round {
		other := second.roaring()
		return func() round {
			b, path := standard.roaring(), scratch("roaring")
			return timed(1, func() uint64 { b.Or(other); save(b, path); return b.GetCardinality() })
		}
	}}
}

func clearSet() contender {
	return contender{"cdfile", func() func() round {
		s, members := standard.emptySet(scratch("set")), standard.members()
		return func() round {
			must(s.Insert(members...))
			return timed(1, func() uint64 { check(s.Clear()); return must(s.Len()) })
		}
	}}
}

func bitsetClear() contender {
	return contender{"bitset `ClearAll`", func() func() round {
		b, members := standard.bitset(), standard.members()
		return func() round {
			for _, x := range members {
				b.Set(uint(x))
			}
			r := timed(1, func() uint64 { b.ClearAll(); return 0 })
			r.answer = uint64(b.Count())
			return r
		}
	}}
}

const lonelyMember = 1 << 31

func choice() contender {
	const calls = 100_000
	return repeating("cdfile", calls, func() func() uint64 {
		s := standard.emptySet(scratch("set"))
		must(s.Insert(lonelyMember))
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
		b := standard.bitset().ClearAll().Set(lonelyMember)
		return func() uint64 { x, _ := b.NextSet(0); return uint64(x) }
	})
}

//go:build linux

package main

import (
	"github.com/cdfile/cdfile/mmapcd"
)

// A walk visits every member, and adds them up.
type walk func(*mmapcd.ReadTx) (sum uint64)

func (visit walk) inView(s *mmapcd.Set) (sum uint64) {
	check(s.View(func(r *mmapcd.ReadTx) error {
		sum = visit(r)
		return nil
	}))
	return sum
}

func iterate(w workload, visit walk) contender {
	return repeating(us, shrunk(w.count), func() func() uint64 {
		s := w.sharedSet()
		return func() uint64 { return visit.inView(s) }
	})
}

func roaringIterate(w workload) contender {
	if w.fits32Bits() {
		return repeating("roaring `Values`", shrunk(w.count), func() func() uint64 {
			b := w.roaring32()
			return func() uint64 { return sumOfRoaring(b) }
		})
	}
	return repeating("roaring64 `Values`", shrunk(w.count), func() func() uint64 {
		b := w.roaring()
		return func() uint64 { return sumOfRoaring64(b) }
	})
}

func intersectionLen(w workload) contender {
	return repeating(us, 1, func() func() uint64 {
		a, b := w.sharedSet(), w.other().sharedSet()
		return func() uint64 { return must(a.IntersectionLen(b)) }
	})
}

func roaringAndCardinality(w workload) contender {
	if w.fits32Bits() {
		return repeating("roaring `AndCardinality`", 1, func() func() uint64 {
			a, b := w.roaring32(), w.other().roaring32()
			return func() uint64 { return a.AndCardinality(b) }
		})
	}
	return repeating("roaring64 `AndCardinality`", 1, func() func() uint64 {
		a, b := w.roaring(), w.other().roaring()
		return func() uint64 { return a.AndCardinality(b) }
	})
}

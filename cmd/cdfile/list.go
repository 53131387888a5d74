package main

import (
	"cmp"
	"iter"
	"math"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/mmapcd"
)

func list(c *call) error {
	return c.readingMembers(func(s *mmapcd.Set) error {
		within, err := c.optionalRange(s.Universe())
		if err := cmp.Or(c.suits(s.Universe()), err); err != nil {
			return err
		}
		if isTree(s) { // whose quickest order is the ascending one
			c.unordered = false
		}
		lo, hi := within.Lo, within.Hi
		if c.unordered { // which reads them all
			lo, hi = 0, math.MaxUint64
		}
		return sparingWriters(s, lo, hi, func(s *mmapcd.Set) error { return c.listWithin(s, within) })
	})
}

func (c *call) listWithin(s *mmapcd.Set, within input.Item) error {
	return c.printRuns(s.Universe(), func(out *output.RunWriter) error {
		return s.View(func(r *mmapcd.ReadTx) error {
			runs := r.Runs(within.Lo, within.Hi)
			if c.unordered {
				runs = unorderedRuns(r, within)
			}
			for first, last := range runs {
				if err := out.Add(first, last); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func unorderedRuns(r *mmapcd.ReadTx, within input.Item) iter.Seq2[uint64, uint64] {
	return func(yield func(first, last uint64) bool) {
		var first, last uint64
		open := false
		for x := range r.All() {
			if x < within.Lo || x > within.Hi {
				continue
			}
			if !open || x != last+1 || x == 0 {
				if open && !yield(first, last) {
					return
				}
				first, open = x, true
			}
			last = x
		}
		if open {
			yield(first, last)
		}
	}
}

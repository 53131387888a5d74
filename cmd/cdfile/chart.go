package main

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/mmapcd"
)

// mostBars keeps a chart, with its label and its frame, within 80 columns.
const mostBars = 64

// A chart shows where the members lie between the smallest and the largest. It divides
// that span into parts whose widths differ by one element at most, and has a bar for each.
type chart struct {
	starts  []uint64 // the first element of each part, from the smallest member on
	counts  []uint64 // the members in each part
	largest uint64
}

// printCharts prints no chart for an empty set. An ip set gets one for each family,
// since on one scale all of IPv4 would be a single bar.
func (c *call) printCharts(s *mmapcd.Set) error {
	u := s.Universe()
	spans := []mmapcd.Universe{u}
	if u.HasIPv6() {
		spans = []mmapcd.Universe{{First: u.First, Last: mmapcd.FirstIPv6 - 1}, {First: mmapcd.FirstIPv6, Last: u.Last}}
	}
	var charts []chart
	err := s.View(func(r *mmapcd.ReadTx) error {
		for _, span := range spans {
			smallest, ok := r.Next(span.First)
			if !ok || smallest > span.Last {
				continue
			}
			largest, _ := r.Prev(span.Last)
			ch := newChart(smallest, largest)
			if isHashTable(s) { // where the count of each range would read the whole set
				ch.countEachMember(r)
			} else {
				ch.countEachPart(r)
			}
			charts = append(charts, ch)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, ch := range charts {
		from, to := output.AppendElement(nil, u, ch.starts[0]), output.AppendElement(nil, u, ch.largest)
		if err := c.println(fmt.Sprintf("density    |%s|\n           from %s to %s", ch.bars(), from, to)); err != nil {
			return err
		}
	}
	return nil
}

func newChart(smallest, largest uint64) chart {
	parts := min(largest-smallest, mostBars-1) + 1
	ch := chart{starts: make([]uint64, parts), counts: make([]uint64, parts), largest: largest}
	for part := range parts {
		// The span may have 2^64 elements, so part*(largest-smallest+1) is worked out in 128 bits.
		high, low := bits.Mul64(part, largest-smallest)
		low, carry := bits.Add64(low, part, 0)
		offset, _ := bits.Div64(high+carry, low, parts)
		ch.starts[part] = smallest + offset
	}
	return ch
}

// last returns the last element of a part.
func (ch chart) last(part int) uint64 {
	if part == len(ch.starts)-1 {
		return ch.largest
	}
	return ch.starts[part+1] - 1
}

func (ch chart) countEachPart(r *mmapcd.ReadTx) {
	for part, start := range ch.starts {
		ch.counts[part] = r.CountRange(start, ch.last(part))
	}
}

// countEachMember is for a set with no members outside the chart.
func (ch chart) countEachMember(r *mmapcd.ReadTx) {
	for x := range r.All() {
		part, isStart := slices.BinarySearch(ch.starts, x)
		if !isStart && part > 0 {
			part--
		}
		ch.counts[part]++
	}
}

// bars draws the share of each part's elements that are members, relative to the
// fullest part. Only a part with no member is blank.
func (ch chart) bars() string {
	shares := make([]float64, len(ch.counts))
	for part, n := range ch.counts {
		shares[part] = float64(n) / float64(ch.last(part)-ch.starts[part]+1)
	}
	heights, fullest := []rune(" ▁▂▃▄▅▆▇█"), slices.Max(shares)
	var bars []rune
	for _, share := range shares {
		height := 0
		if share > 0 {
			height = int(math.Ceil(share / fullest * float64(len(heights)-1)))
		}
		bars = append(bars, heights[height])
	}
	return string(bars)
}

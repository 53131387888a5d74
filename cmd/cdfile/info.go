package main

import (
	"fmt"
	"math"
	"math/bits"
	"os"
	"slices"

	"github.com/cdfile/cdfile/mmapcd"
)

func info(c *call) error {
	return c.reading(func(s *mmapcd.Set) error {
		stats, err := s.Stats()
		if err != nil {
			return err
		}
		u := s.Universe()
		if c.json {
			return c.println(fmt.Sprintf(
				`{"universe":"%s","first":%d,"last":%d,"elements":%d,"ipv4":%t,"members":%d,"cells":%d,"barrier":%d,"file_size":%d,"disk_used":%d}`,
				u, u.First, u.Last, u.Size(), u.IPv4, stats.Members, stats.Cells, stats.Barrier, stats.FileSize, stats.DiskUsed))
		}
		err = c.println(fmt.Sprintf("universe   %s (%d elements)\nmembers    %d\nbarrier    %d of %d cells\nfile size  %s\ndisk used  %s",
			u, u.Size(), stats.Members, stats.Barrier, stats.Cells, byteSize(stats.FileSize), byteSize(stats.DiskUsed)))
		if err != nil || !isTerminal(os.Stdout) {
			return err
		}
		if err := c.out.Flush(); err != nil { // the chart has to visit every member
			return err
		}
		chart, err := densityChart(s)
		if err != nil {
			return err
		}
		return c.println("density    |" + chart + "|")
	})
}

func byteSize(n int64) string {
	unit := (bits.Len64(uint64(n)) - 1) / 10
	if unit <= 0 {
		return fmt.Sprintf("%d bytes", n)
	}
	return fmt.Sprintf("%.1f %ciB (%d bytes)", float64(n)/float64(int64(1)<<(10*unit)), "KMGTPE"[unit-1], n)
}

// densityChart draws equal parts of the universe, relative to the fullest. Only
// a part with no member is blank.
func densityChart(s *mmapcd.Set) (string, error) {
	u := s.Universe()
	counts := make([]uint64, min(u.Size(), 64))
	start := func(part int) uint64 {
		high, low := bits.Mul64(u.Size(), uint64(part))
		offset, _ := bits.Div64(high, low, uint64(len(counts)))
		return u.First + offset
	}
	err := s.View(func(r *mmapcd.ReadTx) error {
		for part := range counts {
			counts[part] = r.CountRange(start(part), start(part+1)-1)
		}
		return nil
	})
	levels, fullest := []rune(" ▁▂▃▄▅▆▇█"), max(slices.Max(counts), 1)
	var chart []rune
	for _, n := range counts {
		chart = append(chart, levels[int(math.Ceil(8*float64(n)/float64(fullest)))])
	}
	return string(chart), err
}

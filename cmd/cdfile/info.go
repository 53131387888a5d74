package main

import (
	"fmt"
	"math"
	"math/bits"
	"os"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd"
)

func info(c *call) error {
	return c.reading(func(s *mmapcd.Set) error {
		stats, err := readFigures(s)
		if err != nil {
			return err
		}
		if c.json {
			return c.println(infoAsJSON(s, stats))
		}
		onTerminal := stdio.IsTerminal(os.Stdout)
		err = c.println(infoAsText(s, stats, onTerminal) + c.formatLine(s))
		if err != nil || !onTerminal || s.IsText() {
			return err
		}
		if err := c.out.Flush(); err != nil { // the chart may have to visit every member
			return err
		}
		return c.printCharts(s)
	})
}

// figures are the numbers that info prints, all from one commit.
type figures struct {
	mmapcd.Stats
	networks uint64 // how many members of an ip set are IPv6
}

func readFigures(s *mmapcd.Set) (f figures, err error) {
	err = s.View(func(r *mmapcd.ReadTx) (err error) {
		if s.Universe().HasIPv6() {
			f.networks = r.CountRange(mmapcd.FirstIPv6, math.MaxUint64)
		}
		f.Stats, err = r.Stats()
		return err
	})
	return f, err
}

func infoAsJSON(s *mmapcd.Set, stats figures) string {
	u := universeOf(s)
	u.ignoresCase = false // which has a member of its own, so that a script finds every text set by "text"
	object := fmt.Sprintf(
		`{"universe":"%s","first":%d,"last":%d,"elements":%s,"ipv4":%t,"members":%d,"cells":%d,"barrier":%d,"file_size":%d,"disk_used":%d,"layout":"%s"`,
		u, u.First, u.Last, elementCount(u), u.IPv4, stats.Members, stats.Cells, stats.Barrier, stats.FileSize, stats.DiskUsed, s.Layout())
	if s.Layout() == mmapcd.PackedLayout {
		object += fmt.Sprintf(`,"format_version":%d`, s.FormatVersion())
	}
	if u.HasIPv6() {
		object += fmt.Sprintf(`,"ipv4_addresses":%d,"ipv6_networks":%d`, stats.Members-stats.networks, stats.networks)
	}
	if u.text {
		object += fmt.Sprintf(`,"ignore_case":%t,"collision_chance":%.3g`, s.IgnoresCase(), collisionChance(stats.Members))
	}
	return object + "}"
}

func infoAsText(s *mmapcd.Set, stats figures, onTerminal bool) string {
	u := universeOf(s)
	size := elementCount(u) + " elements"
	var extra string
	switch {
	case u.text:
		size = "64-bit fingerprints of keys"
		if u.ignoresCase {
			u.ignoresCase, size = false, size+", ignoring letter case: --ignore-case"
		}
		extra = fmt.Sprintf("collision  %s that two keys have one fingerprint\n", inWords(collisionChance(stats.Members)))
	case u.HasIPv6():
		size = "IPv4 addresses and IPv6 /64 networks"
		extra = fmt.Sprintf("IPv4       %d addresses\nIPv6       %d networks\n", stats.Members-stats.networks, stats.networks)
	case s.Layout() == mmapcd.DirectLayout:
		extra = barrierLines(stats.Stats, onTerminal)
	}
	return fmt.Sprintf("universe   %s (%s)\nmembers    %d\n%sfile size  %s\ndisk used  %s\nlayout     %s",
		u, size, stats.Members, extra, byteSize(stats.FileSize), byteSize(stats.DiskUsed), s.Layout())
}

// barrierLines gives the barrier of a direct set. Scripts read the figures, so the
// explanation is only for a terminal, or for figures that say nothing without it.
func barrierLines(stats mmapcd.Stats, onTerminal bool) string {
	line := fmt.Sprintf("barrier    %d of %d cells", stats.Barrier, stats.Cells)
	switch {
	case stats.Cells == 0:
		return line + " (a cell is 256 elements, and this universe has fewer)\n"
	case onTerminal:
		return line + "\n           (the cells with no member; a cell is 256 consecutive elements)\n"
	}
	return line + "\n"
}

func isTree(s *mmapcd.Set) bool { return s.FormatVersion() == format.TreeVersion }

// isHashTable reports whether a set has the packed layout of earlier releases, which has no order.
func isHashTable(s *mmapcd.Set) bool {
	return s.Layout() == mmapcd.PackedLayout && !isTree(s)
}

// howToConvert is for a set that is a hash table.
func (c *call) howToConvert() string {
	return fmt.Sprintf("'cdfile copy %s %[1]s --force' converts it to version %d, which is smaller and faster, but which older releases cannot open",
		c.path, format.TreeVersion)
}

// formatLine is empty for the direct layout, which has only one version.
func (c *call) formatLine(s *mmapcd.Set) string {
	if s.Layout() == mmapcd.DirectLayout {
		return ""
	}
	line := fmt.Sprint("\nformat     version ", s.FormatVersion())
	if isHashTable(s) {
		line += "; " + c.howToConvert()
	}
	return line
}

func elementCount(u universe) string {
	if u.Size() == 0 {
		return "18446744073709551616" // 2^64
	}
	return strconv.FormatUint(u.Size(), 10)
}

// collisionChance is for any two of so many keys to have the same fingerprint.
func collisionChance(keys uint64) float64 {
	if keys < 2 {
		return 0
	}
	pairs := float64(keys) * float64(keys-1) / 2
	return -math.Expm1(-pairs / (1 << 64))
}

// inWords gives a chance to two digits.
func inWords(chance float64) string {
	if chance == 0 {
		return "no chance"
	}
	odds, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", 1/chance), 64)
	if odds >= 1e9 {
		return fmt.Sprintf("a chance of 1 in %.1e", odds)
	}
	return "a chance of 1 in " + strconv.FormatFloat(odds, 'f', -1, 64)
}

func roundSize(n int64) string {
	unit := (bits.Len64(uint64(n)) - 1) / 10
	if unit <= 0 {
		return fmt.Sprintf("%d bytes", n)
	}
	return fmt.Sprintf("%.1f %ciB", float64(n)/float64(int64(1)<<(10*unit)), "KMGTPE"[unit-1])
}

func byteSize(n int64) string {
	if n < 1<<10 {
		return roundSize(n)
	}
	return fmt.Sprintf("%s (%d bytes)", roundSize(n), n)
}

//go:build linux

package main

import (
	"fmt"
	"strconv"
)

const tableHeader = `| Row | Work | Peer | Ours | Theirs | Times as fast | Also, ours / theirs |
|---|---|---|--:|--:|--:|---|`

// report prints a line of the table, and another if there is a 99th percentile.
func report(r row, peer contender, ours, theirs result) {
	line := func(work string, figure func(round) float64) {
		a, b := ours.median(figure), theirs.median(figure)
		notes := footprint(ours, theirs)
		commit := func(r round) float64 { return r.Commit }
		if ours.median(commit) > 0 {
			ourCommit, theirCommit := ours.median(commit), theirs.median(commit)
			notes = fmt.Sprintf("%s / %s of the writer's %s / %s",
				threeDigits(a/ourCommit), threeDigits(b/theirCommit), duration(ourCommit), duration(theirCommit))
		}
		fmt.Printf("| %s | %s | %s | %s | %s | %s | %s |\n", r.name, work, peer.name, duration(a), duration(b), threeDigits(b/a), notes)
	}
	line(r.work, func(r round) float64 { return r.Time })
	if ours.rounds[0].Tail > 0 {
		line("The same, 99th percentile", func(r round) float64 { return r.Tail })
	}
}

// footprint is for work that makes a file. Elsewhere the peak memory would
// tell more of the preparation than of the work.
func footprint(ours, theirs result) string {
	a, b := ours.rounds[0], theirs.rounds[0]
	if written := func(r round) float64 { return r.Written }; a.Written > 0 || b.Written > 0 {
		return fmt.Sprintf("wrote %s / %s", size(int64(ours.median(written))), size(int64(theirs.median(written))))
	}
	if a.Disk == 0 {
		return ""
	}
	text := fmt.Sprintf("memory %s / %s; disk %s / %s", size(ours.peakMemory), size(theirs.peakMemory), size(a.Disk), size(b.Disk))
	if a.Members > 0 && b.Members > 0 {
		text += fmt.Sprintf(", or %s / %s bytes a member",
			threeDigits(float64(a.Disk)/float64(a.Members)), threeDigits(float64(b.Disk)/float64(b.Members)))
	}
	return text
}

// threeDigits rounds, and never uses an exponent.
func threeDigits(x float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func scaled(x float64, units ...string) string {
	for len(units) > 1 && x >= 1000 {
		x, units = x/1000, units[1:]
	}
	return threeDigits(x) + " " + units[0]
}

func duration(nanoseconds float64) string { return scaled(nanoseconds, "ns", "µs", "ms", "s") }

func size(bytes int64) string { return scaled(float64(bytes), "B", "kB", "MB", "GB") }

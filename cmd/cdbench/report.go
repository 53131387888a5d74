//go:build linux

package main

import (
	"fmt"
	"io"
	"strconv"
)

const tableHeader = `| Work | Peer | Ours | Theirs | We are | Target | Peak memory, ours / theirs | Disk, ours / theirs |
|---|---|--:|--:|---|---|--:|--:|`

func report(w io.Writer, r row, results []result) {
	ours := results[0]
	for at, p := range r.peers {
		theirs := results[at+1]
		ratio := theirs.median() / ours.median()
		target, disk := "", ""
		if p.target > 0 {
			if target = speed(p.target) + ": met"; ratio < p.target {
				target = speed(p.target) + ": **missed**"
			}
		}
		if ours.disk > 0 {
			disk = size(ours.disk) + " / " + size(theirs.disk)
		}
		fmt.Fprintf(w, "| %s | %s | %s | %s | %s | %s | %s / %s | %s |\n", r.name, p.name,
			duration(ours.median()), duration(theirs.median()), speed(ratio), target, size(ours.peakMemory), size(theirs.peakMemory), disk)
	}
}

// threeDigits rounds, and never uses an exponent.
func threeDigits(x float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func speed(ratio float64) string {
	if ratio < 1 {
		return threeDigits(1/ratio) + "× slower"
	}
	return threeDigits(ratio) + "× faster"
}

func scaled(x float64, units ...string) string {
	for len(units) > 1 && x >= 1000 {
		x, units = x/1000, units[1:]
	}
	return threeDigits(x) + " " + units[0]
}

func duration(nanoseconds float64) string { return scaled(nanoseconds, "ns", "µs", "ms", "s") }

func size(bytes int64) string { return scaled(float64(bytes), "B", "kB", "MB", "GB") }

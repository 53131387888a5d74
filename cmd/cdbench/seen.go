//go:build linux

package main

import (
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// seenHeats are about a set of what has been seen, as it grows and as it is split into days.
func seenHeats() []heat {
	few, many := uuidLines(5_000_000), uuidLines(125_000_000)
	return []heat{
		{versus("seen-file", "`cdfile uniq`, 5 million UUIDs, to a file", uniqToFile(few), awkToFile(few))},
		{versus("seen-125m", "`cdfile uniq`, 125 million UUIDs, for each line", uniqEachLine(many).once(), uniqEachLine(few).called("ourselves at 5 million"))},
		{versus("seen-also", "`cdfile uniq --also`, 1 million UUIDs against 30 days of as many", uniqAfterDays(30), uniqAfterDays(0).called("ourselves against none"))},
	}
}

// printingToFile has the checksum of the file as its answer.
func printingToFile(run func(output io.Writer) round) round {
	f := must(os.Create(scratch("output")))
	defer f.Close()
	r := run(f)
	check(f.Sync()) // now, and not in another's turn
	sum := crc32.NewIEEE()
	must(io.Copy(sum, io.NewSectionReader(f, 0, must(f.Stat()).Size())))
	r.Answer = uint64(sum.Sum32())
	return r
}

func uniqToFile(in input) contender {
	return contend(us, func() func() round {
		lines := in.path()
		return func() round {
			return printingToFile(func(output io.Writer) round { return onNewSet(scratch("set"), in.create, lines, output, "uniq") })
		}
	})
}

func awkToFile(in input) contender {
	return contend("`gawk '!s[$0]++'`", func() func() round {
		lines := in.path()
		return func() round {
			return printingToFile(func(output io.Writer) round {
				return timed(1, func() uint64 {
					execute("", output, "gawk", "!s[$0]++", lines)
					return 0
				})
			})
		}
	})
}

// uniqEachLine gives the time for one line, and the bytes that the disk takes for one key. Inputs
// of two sizes have no answer in common, so it checks the count itself.
func uniqEachLine(in input) contender {
	return contend(us, func() func() round {
		lines := in.path()
		return func() round {
			path := scratch("set")
			r := timedWrites(func() { onNewSet(path, in.create, lines, io.Discard, "uniq") })
			keys := distinctIDs(in.lines)
			if members := numberFrom(cdfile(), "count", path); members != keys {
				fail(fmt.Errorf("the set has %d members, but the input has %d", members, keys))
			}
			r.Time, r.Written = r.Time/float64(in.lines), r.Written/float64(keys)
			return r
		}
	})
}

// dayOfUUIDs shares no key with another day, which is the worst case: every set must be asked.
func dayOfUUIDs(day int) input {
	n := shrunk(1_000_000)
	return input{fmt.Sprint("uuids-day-", day, "-"), n, []string{"text"}, func(text []byte, _ *rand.Rand, at int) []byte {
		return appendUUID(text, scramble(uint64(day*n+at)))
	}}
}

func uniqAfterDays(days int) contender {
	return contend(us, func() func() round {
		for day := 1; day <= days; day++ {
			prepared(fmt.Sprintf("seen-%d-day-%d", days, day), func(path string) {
				in := dayOfUUIDs(day)
				onNewSet(path, in.create, in.path(), nil, "insert")
				check(os.Remove(in.path()))
			})
		}
		today := dayOfUUIDs(0)
		lines, pattern := today.path(), filepath.Join(*dir, fmt.Sprintf("prepared-seen-%d-day-*", days))
		return func() round {
			return printing(func(output io.Writer) round {
				return onNewSet(scratch("set"), today.create, lines, output, "uniq", "--also", pattern)
			})
		}
	})
}

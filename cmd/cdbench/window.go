//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"syscall"
)

// A window is the time-ordered IDs of the last 20 days. Each round adds a day, counts a day, or
// deletes the oldest day.

const daysInWindow = 20

func windowHeats() []heat {
	const about = " 20 million time-ordered IDs, packed"
	return []heat{
		{versus("window-add", "Add a million to"+about, ourWindow.each(adding), sqliteWindow.each(adding))},
		{versus("window-count", "Count a million of"+about, ourWindow.each(countingDay), sqliteWindow.each(countingDay))},
		{versus("window-delete", "Delete the oldest million of"+about, ourWindow.each(deleting), sqliteWindow.each(deleting))},
	}
}

func idsInDay() uint64 { return 2 * uint64(shrunk(500_000)) }

// linesOfDays returns a file with the IDs of so many days, from the first on.
func linesOfDays(first, count uint64) string {
	return writeLines(fmt.Sprint("window-", first, "-"), int(count*idsInDay()), func(text []byte, _ *rand.Rand, at int) []byte {
		return strconv.AppendUint(text, snowflake(first*idsInDay()+uint64(at)), 10)
	})
}

// boundsOfDay returns a range with the IDs of one day and no others.
func boundsOfDay(day uint64) (lo, hi uint64) {
	const timeShift = 22
	start := func(day uint64) uint64 { return snowflake(day*idsInDay()) >> timeShift << timeShift }
	return start(day), start(day+1) - 1
}

// A windowStore is a program that keeps a window in a file.
type windowStore struct {
	name   string
	create func(path, lines string)
	add    func(path, lines string)
	count  func(path string, lo, hi uint64) uint64
	remove func(path string, lo, hi uint64)
}

var ourWindow = windowStore{
	name:   us,
	create: func(path, lines string) { execute(lines, nil, cdfile(), "insert", path, "--create", "uint64") },
	add:    func(path, lines string) { execute(lines, nil, cdfile(), "insert", path) },
	count: func(path string, lo, hi uint64) uint64 {
		return numberFrom(cdfile(), "count", path, fmt.Sprint(lo, "-", hi))
	},
	remove: func(path string, lo, hi uint64) { execute("", nil, cdfile(), "delete", path, fmt.Sprint(lo, "-", hi)) },
}

var sqliteWindow = windowStore{
	name:   "sqlite3, 1 GB cache",
	create: importInto,
	add: func(path, lines string) {
		execute("", nil, "sqlite3", path, sqliteCache, fmt.Sprintf(".import %q s", lines))
	},
	count: func(path string, lo, hi uint64) uint64 {
		return numberFrom("sqlite3", path, sqliteCache, fmt.Sprint("select count(*) from s where x between ", lo, " and ", hi))
	},
	remove: func(path string, lo, hi uint64) {
		execute("", nil, "sqlite3", path, sqliteCache, fmt.Sprint("delete from s where x between ", lo, " and ", hi))
	},
}

// A dailyJob does and times the work of one day, counting from 0.
type dailyJob func(store windowStore, path string, day uint64) round

func (store windowStore) each(job dailyJob) contender {
	return contend(store.name, func() func() round {
		path, day := scratch("window"), uint64(0)
		store.create(path, linesOfDays(0, daysInWindow))
		syscall.Sync()
		return func() round {
			day++
			return job(store, path, (day-1)%daysInWindow)
		}
	})
}

// changing times a change, and answers with the number of IDs that it leaves.
func (store windowStore) changing(path string, change func()) round {
	r := timedWrites(change)
	_, newest := boundsOfDay(2 * daysInWindow)
	r.Answer = store.count(path, 0, newest)
	return r
}

func adding(store windowStore, path string, day uint64) round {
	lines := linesOfDays(daysInWindow+day, 1)
	return store.changing(path, func() { store.add(path, lines) })
}

func deleting(store windowStore, path string, day uint64) round {
	lo, hi := boundsOfDay(day)
	return store.changing(path, func() { store.remove(path, lo, hi) })
}

func countingDay(store windowStore, path string, day uint64) round {
	lo, hi := boundsOfDay(day)
	return timed(1, func() uint64 { return store.count(path, lo, hi) })
}

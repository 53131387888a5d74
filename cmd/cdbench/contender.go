//go:build linux

package main

import (
	"bufio"
	"fmt"
	"log"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"
)

// A contender is one way to do a row's work. It has a process to itself, so
// that its memory and its garbage are its own, and takes turns with the others.
type contender struct {
	name string
	slow bool // so it runs one round, with no warm-up
	// setUp prepares the data, and returns what runs one round.
	setUp func() func() round
}

// us names our side. The table shows only the names of peers.
const us = "cdfile"

func contend(name string, setUp func() func() round) contender {
	return contender{name: name, setUp: setUp}
}

func (c contender) called(name string) contender {
	c.name = name
	return c
}

func (c contender) once() contender {
	c.slow = true
	return c
}

// repeating is a contender whose rounds need no preparation of their own.
func repeating(name string, ops int, setUp func() func() uint64) contender {
	return contend(name, func() func() round {
		work := setUp()
		return func() round {
			work() // the system may have taken the pages away during the others' turns
			return timed(ops, work)
		}
	})
}

// A round is one timed run. Times are in nanoseconds, and the fields after
// Answer are zero where they are of no interest.
type round struct {
	Time    float64 // of one operation
	Answer  uint64  // which all contenders must agree on
	Tail    float64 // the 99th percentile, where Time is a median
	Commit  float64 // of one commit that ran meanwhile
	Disk    int64   // bytes of the file that the round made
	Members uint64  // in that file
	Written float64 // bytes that the disks took
}

func timed(ops int, work func() (answer uint64)) round {
	start := time.Now()
	answer := work()
	return round{Time: float64(time.Since(start)) / float64(ops), Answer: answer}
}

// check ends a contender's process on an error.
func check(err error) {
	if err != nil {
		fail(err)
	}
}

// fail is apart so that check is small enough to inline.
//
//go:noinline
func fail(err error) { log.Fatal(err) }

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (r row) contenders() []contender { return append([]contender{r.ours}, r.peers...) }

// serve is a contender's process. It runs a round for each line of stdin.
func serve(id string) {
	var name string
	var index int
	must(fmt.Sscan(id, &name, &index))
	rows := slices.Concat(heats()...)
	c := rows[slices.IndexFunc(rows, func(r row) bool { return r.name == name })].contenders()[index]
	run := c.setUp()
	defer pprof.StopCPUProfile()
	for turn, lines := 0, bufio.NewScanner(os.Stdin); lines.Scan(); turn++ {
		if turn == c.warmUps() && index == 0 && *profile != "" {
			check(pprof.StartCPUProfile(must(os.Create(*profile))))
		}
		r := run()
		runtime.GC() // now, and not in the background of another's turn
		fmt.Println(r.Time, r.Answer, r.Tail, r.Commit, r.Disk, r.Members, r.Written)
	}
}

func (c contender) warmUps() int { return int(oneIf(!c.slow)) }

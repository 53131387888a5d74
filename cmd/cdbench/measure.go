//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A contender is one way to do a row's work. It has a process to itself, so
// that its memory and its garbage are its own, and takes turns with the others.
type contender struct {
	name string
	// setUp prepares the data, and returns what runs one round.
	setUp func() func() round
}

// A round is one timed run.
type round struct {
	elapsed time.Duration
	ops     int    // that the time is divided by
	answer  uint64 // which all contenders must agree on
	disk    int64  // bytes, where that is of interest
}

func timed(ops int, work func() (answer uint64)) round {
	start := time.Now()
	answer := work()
	return round{elapsed: time.Since(start), ops: ops, answer: answer}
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

func (r row) contenders() []contender {
	all := []contender{r.ours}
	for _, p := range r.peers {
		all = append(all, p.contender)
	}
	return all
}

// serve runs a round for each line of stdin.
func serve(id string) {
	var index int
	number, name, _ := strings.Cut(id, " ")
	must(fmt.Sscan(number, &index))
	all := rows()
	run := all[slices.IndexFunc(all, func(r row) bool { return r.name == name })].contenders()[index].setUp()
	defer pprof.StopCPUProfile()
	for turn, lines := 0, bufio.NewScanner(os.Stdin); lines.Scan(); turn++ {
		if turn == 1 && index == 0 && *profile != "" {
			check(pprof.StartCPUProfile(must(os.Create(*profile))))
		}
		r := run()
		runtime.GC() // now, and not in the background of another's turn
		fmt.Println(int64(r.elapsed), r.ops, r.answer, r.disk)
	}
}

// A result sums up a contender's rounds.
type result struct {
	nanoseconds []float64 // for each operation
	peakMemory  int64
	disk        int64
}

func (r result) median() float64 {
	return slices.Sorted(slices.Values(r.nanoseconds))[len(r.nanoseconds)/2]
}

type process struct {
	*exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func start(id string) (p process, err error) {
	self, err := os.Executable()
	if err != nil {
		return p, err
	}
	p.Cmd = exec.Command(self, "-child", id, "-dir", *dir, "-scale", fmt.Sprint(*scale), "-cidr", *cidr, "-cpuprofile", *profile)
	p.Stderr = os.Stderr
	in, inErr := p.StdinPipe()
	out, outErr := p.StdoutPipe()
	p.in, p.out = in, bufio.NewReader(out)
	return p, errors.Join(inErr, outErr, p.Start())
}

// measure discards the first round, which warms up.
func measure(r row) ([]result, error) {
	defer removeScratch()
	contenders := r.contenders()
	results, processes := make([]result, len(contenders)), make([]process, len(contenders))
	for turn := range 1 + max(*rounds, 1) {
		var ours round
		for at, c := range contenders {
			var err error
			p := &processes[at]
			if turn == 0 {
				if *p, err = start(fmt.Sprint(at, " ", r.name)); err != nil {
					return nil, err
				}
				defer p.in.Close()
			}
			var got round
			fmt.Fprintln(p.in)
			if _, err := fmt.Fscanln(p.out, &got.elapsed, &got.ops, &got.answer, &got.disk); err != nil {
				return nil, fmt.Errorf("%s failed: %w", c.name, err)
			}
			if at == 0 {
				ours = got
			} else if got.answer != ours.answer {
				return nil, fmt.Errorf("%s answers %d, but we answer %d", c.name, got.answer, ours.answer)
			}
			if results[at].disk = got.disk; turn > 0 {
				results[at].nanoseconds = append(results[at].nanoseconds, float64(got.elapsed)/float64(got.ops))
			}
		}
	}
	for at, p := range processes {
		if err := errors.Join(p.in.Close(), p.Wait()); err != nil {
			return nil, err
		}
		results[at].peakMemory = int64(p.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) << 10
	}
	return results, nil
}

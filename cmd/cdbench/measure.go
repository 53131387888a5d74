//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"syscall"
)

// A result is a contender's rounds, without the warm-up.
type result struct {
	rounds     []round
	peakMemory int64
}

func (r result) median(figure func(round) float64) float64 {
	var values []float64
	for _, each := range r.rounds {
		values = append(values, figure(each))
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// A process is another run of this program.
type process struct {
	*exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func start(args ...string) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	common := []string{"-dir", *dir, "-scale", fmt.Sprint(*scale), "-cidr", *cidr, "-cidr6", *cidr6, "-cpuprofile", *profile}
	cmd := exec.Command(self, append(common, args...)...)
	cmd.Stderr = os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	return &process{cmd, in, bufio.NewReader(out)}, errors.Join(inErr, outErr, cmd.Start())
}

func (p *process) finish() error { return errors.Join(p.in.Close(), p.Wait()) }

// An entrant is a contender in a heat.
type entrant struct {
	contender
	id      string // that serve finds it by
	process *process
	result  result
}

// entrants names our side after its row, and has each peer once.
func (h heat) entrants() (all []*entrant) {
	for _, r := range h {
		r.ours.name = r.name
		for at, c := range r.contenders() {
			if !slices.ContainsFunc(all, func(e *entrant) bool { return e.name == c.name }) {
				all = append(all, &entrant{contender: c, id: fmt.Sprint(r.name, " ", at)})
			}
		}
	}
	return all
}

// play runs a round. The process starts with the first and ends with the last.
func (e *entrant) play(turn int, last bool) (answer uint64, err error) {
	if turn == 0 {
		e.process, err = start("-child", e.id)
		if err != nil {
			return 0, err
		}
	}
	var r round
	fmt.Fprintln(e.process.in)
	if _, err := fmt.Fscanln(e.process.out, &r.Time, &r.Answer, &r.Tail, &r.Commit, &r.Disk, &r.Members, &r.Written); err != nil {
		return 0, err
	}
	if turn >= e.warmUps() {
		e.result.rounds = append(e.result.rounds, r)
	}
	if last {
		if err := e.process.finish(); err != nil {
			return 0, err
		}
		e.result.peakMemory = int64(e.process.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) << 10
	}
	return r.Answer, nil
}

// measure returns our results by the row's name, and the peers' by their own.
func measure(h heat) (map[string]result, error) {
	defer removeScratch()
	entrants, results := h.entrants(), map[string]result{}
	lastTurn := max(*rounds, 1)
	for turn := range lastTurn + 1 {
		var first *entrant
		var expected uint64
		for _, e := range entrants {
			if e.slow && turn > 0 {
				continue
			}
			answer, err := e.play(turn, e.slow || turn == lastTurn)
			switch {
			case err != nil:
				return nil, fmt.Errorf("%s: %s failed: %w", h[0].name, e.name, err)
			case first == nil:
				first, expected = e, answer
			case answer != expected:
				return nil, fmt.Errorf("%s answers %d, but %s answers %d", e.name, answer, first.name, expected)
			}
			results[e.name] = e.result
		}
	}
	return results, nil
}

//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// While its reader has stopped, uniq lets other writers in, and has committed exactly the lines
// that it has printed: killing it then shows both.
func TestUniqLetsWritersInWhenItsReaderStops(t *testing.T) {
	for name, c := range map[string]struct {
		create, flags string
		linesRead     int
		first         string // the first command that needs uniq to let go
	}{
		"a packed set":                 {"1e8 --packed", "", 1, "insert s.cd 1"},
		"a direct set":                 {"1e8", "", 1, "insert s.cd 1"},
		"a set with others beside it":  {"1e8 --packed", "--also other.cd", 1, "insert s.cd 1"},
		"a direct set beyond memory":   {"1e8", "--memory 64K", 100_000, "insert s.cd 1"},
		"a reader of such a large set": {"1e8", "--memory 64K", 100_000, "list s.cd"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newShell(t)
			s.want("cdfile create s.cd "+c.create+"; cdfile create other.cd 9; seq 10 37 12000000 >lines", "")
			cmd, _, lines := s.start("cdfile uniq s.cd lines " + c.flags)
			var printed strings.Builder
			for n := 0; n < c.linesRead && lines.Scan(); n++ {
				fmt.Fprintln(&printed, lines.Text())
			}
			// By the second command, uniq has surely filled its pipe.
			s.want("cdfile "+c.first+" 2>/dev/null >&2; sleep 0.5; cdfile insert s.cd 2 2>/dev/null; cdfile delete s.cd 1 2", "")
			must(t, cmd.Process.Kill())
			for lines.Scan() {
				fmt.Fprintln(&printed, lines.Text())
			}
			if cmd.Wait() == nil {
				t.Fatal("uniq did not wait for its reader")
			}
			s.write("printed", printed.String())
			s.want("cdfile list s.cd | cmp - printed", "")
		})
	}
}

func TestUniqGoesOnWhenItsReaderDoes(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	s.want("cdfile create s.cd 1e8; seq 10 37 12000000 >lines", "")
	cmd, _, lines := s.start("cdfile uniq s.cd lines --memory 64K")
	var printed strings.Builder
	for n := 1; lines.Scan(); n++ {
		fmt.Fprintln(&printed, lines.Text())
		if n == 100_000 { // another writer takes the last line
			s.want("tail -n 1 lines | cdfile uniq s.cd 2>/dev/null >last", "")
		}
	}
	must(t, cmd.Wait())
	s.write("printed", printed.String())
	s.want("cat printed last | cmp - lines; wc -l <last | tr -d ' '; cdfile list s.cd | cmp - lines", "1")
}

func TestOneOfParallelRunsPrintsEachKey(t *testing.T) {
	t.Parallel()
	for _, universe := range []string{"text", "1e6"} {
		newShell(t).want(`
			seq 200000 >keys; sort -r keys >backwards
			cdfile uniq s.cd --create `+universe+` keys >out1 2>/dev/null &
			cdfile uniq s.cd --create `+universe+` backwards 2>/dev/null | { sleep 0.3; cat; } >out2 &
			{ head -n 50000 backwards; sleep 0.3; cat keys; } | cdfile uniq s.cd --create `+universe+` 2>/dev/null | cat >out3
			wait; sort -n out1 out2 out3 | cmp - keys`, "")
	}
}

// The feeders stay open, so each line is printed only if those before have let go of the lock.
func TestLiveFeedersShareASet(t *testing.T) {
	t.Parallel()
	type feeder struct {
		cmd *exec.Cmd
		in  io.WriteCloser
		out *bufio.Scanner
	}
	s := newShell(t)
	feeders := make([]feeder, 8)
	for at := range feeders {
		f := &feeders[at]
		f.cmd, f.in, f.out = s.start("cdfile uniq s.cd --create text 2>/dev/null")
	}
	for round := range 3 {
		for at, f := range feeders {
			fmt.Fprintf(f.in, "round %d of %d\n", round, at)
		}
		for at, f := range feeders {
			wantLine(t, f.out, fmt.Sprintf("round %d of %d", round, at))
		}
	}
	for _, f := range feeders {
		must(t, f.in.Close())
		must(t, f.cmd.Wait())
	}
	s.want("cdfile count s.cd", "24")
}

func TestOtherSetsChangeWhileAFilterRuns(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"uniq", "filter --absent"} {
		s := newShell(t)
		s.want("cdfile create s.cd 99; for day in 1 2 3; do cdfile insert day$day.cd --create 99 $day; done", "")
		cmd, in, lines := s.start("cdfile " + command + " s.cd --also 'day*.cd'")
		fmt.Fprint(in, "1\n2\n3\n10\n")
		wantLine(t, lines, "10")
		s.want("rm day1.cd; cdfile insert day2.cd 20; cdfile insert new.cd --create 99 30; cdfile copy new.cd day3.cd --force", "")
		fmt.Fprint(in, "2\n20\n30\n3\n")
		if !lines.Scan() || lines.Text() != "3" {
			t.Errorf("%s printed %q, want the member of the set that was replaced", command, lines.Text())
		}
		must(t, in.Close())
		must(t, cmd.Wait())
	}
}

func TestAYearOfOtherSets(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	s.want("cdfile insert day0.cd --create text old; cdfile insert last.cd --create text recent; mv last.cd day365.cd", "")
	old, err := os.ReadFile(filepath.Join(s.dir, "day0.cd"))
	must(t, err)
	for day := 1; day < 365; day++ {
		s.write(fmt.Sprintf("day%d.cd", day), string(old))
	}
	s.want("chmod a-w day*.cd; printf '%s\\n' old new recent | cdfile uniq today.cd --create text --also 'day*.cd'", "new")
}

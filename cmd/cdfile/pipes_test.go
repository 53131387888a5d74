//go:build unix

package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cdfile/cdfile/mmapcd"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A shell runs commands in a directory of its own.
type shell struct {
	*testing.T
	dir string
}

func newShell(t *testing.T) shell { return shell{t, t.TempDir()} }

func (s shell) command(script string) *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), "sh", "-ec", script)
	cmd.Dir = s.dir
	return cmd
}

// want runs a script that must succeed, and print this on stdout and stderr.
func (s shell) want(script, output string) {
	s.Helper()
	if got, err := s.command(script).CombinedOutput(); err != nil || strings.TrimSpace(string(got)) != output {
		s.Fatalf("%s\ngot %v:\n%s\nwant:\n%s", script, err, got, output)
	}
}

func (s shell) start(script string) (*exec.Cmd, io.WriteCloser, *bufio.Scanner) {
	cmd := s.command("exec " + script)
	in, err := cmd.StdinPipe()
	must(s.T, err)
	out, err := cmd.StdoutPipe()
	must(s.T, err)
	cmd.Stderr = cmd.Stdout
	must(s.T, cmd.Start())
	return cmd, in, bufio.NewScanner(out)
}

func wantLine(t *testing.T, lines *bufio.Scanner, part string) {
	t.Helper()
	if !lines.Scan() || !strings.Contains(lines.Text(), part) {
		t.Fatalf("got line %q, want %q", lines.Text(), part)
	}
}

// Far more than a pipe holds, and more than the memory limit lets list keep.
const fill = "cdfile create s.cd 1e8; seq 1 41 12000000 | cdfile insert s.cd --memory 1M; "

func TestListFeedsDelete(t *testing.T) {
	s := newShell(t)
	s.want(fill+"cdfile list s.cd --memory 1M | xargs cdfile delete s.cd; cdfile count s.cd", "0")
	s.want("rm s.cd; "+fill+"cdfile list s.cd --unordered | cdfile delete s.cd; cdfile count s.cd", "0")
}

func TestSlowPeersHoldNoLock(t *testing.T) {
	for _, command := range []string{"list s.cd --memory 1M", "export s.cd --format redis --memory 1M", "insert s.cd", "filter s.cd", "contains s.cd", "import s.cd --format redis"} {
		s := newShell(t)
		s.want(fill, "")
		cmd, in, _ := s.start("cdfile " + command)
		fmt.Fprintln(in, 1)
		time.Sleep(200 * time.Millisecond)
		s.want("cdfile insert s.cd 2 2>/dev/null", "")
		must(t, cmd.Process.Kill())
		cmd.Wait()
		if cmd.ProcessState.Exited() {
			t.Errorf("%s did not wait for its peer", command)
		}
	}
}

func TestClosedOrFullOutput(t *testing.T) {
	s := newShell(t)
	s.want(fill+"cdfile list s.cd | head -n 1", "1")
	s.want("trap '' PIPE; cdfile list s.cd | head -n 1", "1")
	s.want("cdfile pop s.cd -n 1e6 | true; cdfile pop s.cd >&- 2>err || grep -c closed err", "1")
	if _, err := os.Stat("/dev/full"); err == nil {
		s.want("cdfile pop s.cd >/dev/full 2>err || grep -c 'no space' err", "1")
		s.want("echo 2 | cdfile uniq s.cd >/dev/full 2>err || grep -c 'no space' err", "1")
	}
	s.want("cdfile count s.cd; cdfile pop s.cd >/dev/null; cdfile count s.cd", "292683\n292682")
}

// Python opens its DEVNULL for reading and writing, as Go's runtime does in place of a closed stdout.
func TestPopAdviceWorksInPython(t *testing.T) {
	needTool(t, "python3")
	s := newShell(t)
	s.write("advice.py", `
import os, re, subprocess
pop = ["cdfile", "pop", "s.cd"]
refused = subprocess.run(pop, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
advice = re.search(r"stdout=(open\(.*?\))", refused.stderr).group(1)
print(refused.returncode, subprocess.run(pop, stdout=eval(advice)).returncode)
`)
	s.want("cdfile insert s.cd --create 9 1-3; python3 advice.py; cdfile count s.cd", "2 0\n2")
}

func TestInterruptRollsBack(t *testing.T) {
	s := newShell(t)
	s.want(fill, "")
	// A background job ignores SIGINT, and so do its children unless it is caught.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGINT)
	cmd, _, lines := s.start("cdfile pop s.cd -n 1e6 --memory 64K")
	signal.Stop(caught)
	for range 100_000 { // far enough to have spilled
		wantLine(t, lines, "")
	}
	must(t, cmd.Process.Signal(syscall.SIGINT))
	if cmd.Wait() == nil {
		t.Error("pop succeeded")
	}
	s.want("cdfile count s.cd; cdfile check s.cd", "292683\nok")
}

func TestFiltersFollowALiveStream(t *testing.T) {
	s := newShell(t)
	s.want("cdfile create s.cd 1000", "")
	for _, command := range []string{"filter s.cd --absent", "uniq s.cd"} {
		cmd, in, lines := s.start("cdfile " + command)
		for _, line := range []string{"5", "6"} {
			fmt.Fprintln(in, line)
			wantLine(t, lines, line)
		}
		if command == "uniq s.cd" {
			// The insert gets the lock only if uniq has let go of it.
			s.want("cdfile insert s.cd 7 2>/dev/null; cdfile list s.cd --ranges", "5-7")
			fmt.Fprint(in, "7\n6\n8\n")
			wantLine(t, lines, "8")
		}
		must(t, in.Close())
		must(t, cmd.Wait())
	}
}

// Nearly every cell gets a member, which is the case that can thrash.
func TestLoadLargerThanMemoryWritesPagesFewTimes(t *testing.T) {
	const universe = 1 << 28
	if testing.Short() {
		t.Skip("slow")
	}
	s := newShell(t)
	s.want("cdfile create s.cd 2^28", "")
	var lines []byte
	rng := rand.New(rand.NewPCG(1, 1))
	for range universe / 256 * 6 {
		lines = append(strconv.AppendUint(lines, 1+rng.Uint64N(universe), 10), '\n')
	}
	load := s.command("cdfile insert s.cd --memory 3M")
	load.Stdin = bytes.NewReader(lines)
	must(t, load.Run())
	written := int64(load.ProcessState.SysUsage().(*syscall.Rusage).Oublock) * 512
	if written < universe/8 {
		t.Skip("this system does not count the bytes written")
	}
	if written > 10*universe/8 {
		t.Errorf("wrote %d bytes for a file of %d", written, universe/8)
	}
	s.want("cdfile check s.cd", "ok")
}

func TestLockWait(t *testing.T) {
	s := newShell(t)
	set, err := mmapcd.Create(filepath.Join(s.dir, "s.cd"), 100)
	must(t, err)
	defer set.Close()
	var patient *exec.Cmd
	must(t, set.Update(func(*mmapcd.Tx) error {
		s.want("cdfile insert s.cd 1 --wait 0 2>err || { echo $?; grep -c 'timed out.*--wait' err; }", "2\n1")
		s.want("cdfile insert s.cd 1 --wait 0.1 2>err || grep -c . err", "1") // the error, and no notice
		patient = s.command("cdfile insert s.cd 2")
		wantLine(t, bufio.NewScanner(s.startOnTerminal(patient)), "waiting up to 30s")
		return nil
	}))
	must(t, patient.Wait())
	s.want("cdfile list s.cd", "2")
}

func TestManyCreateAtOnce(t *testing.T) {
	newShell(t).want("for x in $(seq 12); do { cdfile insert s.cd --create 100 $x 2>>err || echo failed; } & done; wait; cdfile list s.cd --ranges", "1-12")
}

func TestReadersNeverSeeHalfAReplacement(t *testing.T) {
	s := newShell(t)
	s.want("cdfile insert s.cd --create 1e6 1-500", "")
	set, err := mmapcd.Open(filepath.Join(s.dir, "s.cd"), mmapcd.ReadOnly())
	must(t, err)
	defer set.Close()
	writer := s.command("for x in 1 2 3 4 5 6; do cdfile insert s.cd --replace ${x}001-${x}500; done")
	done := make(chan error, 1)
	go func() { done <- writer.Run() }()
	for len(done) == 0 {
		if n, err := set.Len(); n != 500 || err != nil {
			t.Fatalf("a reader counts %d members, with error %v", n, err)
		}
	}
	must(t, <-done)
	s.want("cdfile list s.cd --ranges", "6001-6500")
}

// Enough lines for many batches, which two goroutines look up.
func TestFilterKeepsTheOrderOfALongInput(t *testing.T) {
	newShell(t).want(fill+"seq 2000000 >all; seq 1 41 2000000 >some; cdfile filter s.cd all | cmp - some; cdfile filter s.cd all --absent | wc -l | tr -d ' '", "1951219")
}

func TestFilterStopsAtABadLineOfALongInput(t *testing.T) {
	s := newShell(t)
	s.want("cdfile create s.cd 1e7; seq 1500000 >above; (cat above; echo x; cat above) >all", "")
	for _, filter := range []string{"cdfile filter s.cd all", "cat all | cdfile filter s.cd", "gzip -1 <all | cdfile filter s.cd"} {
		s.want(filter+" --absent >out 2>err || grep -c 'line 1500001' err; cmp above out", "1")
	}
}

func TestFilterEndsWithItsOutputThoughTheInputGoesOn(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	s := newShell(t)
	s.want("cdfile create s.cd 100", "")
	cmd, in, lines := s.start("cdfile filter s.cd --absent >/dev/full")
	fmt.Fprint(in, strings.Repeat("7\n", 10_000))
	wantLine(t, lines, "no space")
	if cmd.Wait() == nil {
		t.Error("filter succeeded")
	}
}

func TestLogsAndJSONAreFollowedLive(t *testing.T) {
	s := newShell(t)
	s.want("cdfile create s.cd ipv4", "")
	for flags, lines := range map[string][]string{
		"--anywhere":       {"from 10.0.0.1:22", "no address"},
		"--column ip":      {`{"ip":"10.0.0.1"}`, `{"ip":"10.0.0.2"}`},
		"--column peer.ip": {"[\n" + `{"peer":{"ip":"10.0.0.1"}}`, `,{"peer":{"ip":"10.0.0.2"}}]`},
	} {
		cmd, in, out := s.start("cdfile filter s.cd --absent " + flags)
		for _, line := range lines {
			fmt.Fprintln(in, line)
			wantLine(t, out, strings.Trim(line, "[\n,]"))
		}
		must(t, in.Close())
		must(t, cmd.Wait())
	}
}

func TestPopBeyondMemoryRemovesWhatItPrints(t *testing.T) {
	for _, layout := range []string{"", "--packed"} {
		newShell(t).want(`
			seq 7 300 3000000 >ids
			cdfile insert all.cd --create 3e6 --from ids `+layout+`
			cdfile copy all.cd rest.cd
			cdfile pop rest.cd -n 6000 --memory 64K >popped
			wc -l <popped | tr -d ' '
			cdfile list rest.cd | sort -n - popped | cmp - ids
			cdfile pop rest.cd -n 6000 --memory 64K >>popped
			sort -n popped | cmp - ids
			cdfile count rest.cd
			cdfile check rest.cd`, "6000\n0\nok")
	}
}

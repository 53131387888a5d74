//go:build unix

package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/creack/pty"
)

// startOnTerminal starts a command on a pseudo-terminal, which is closed when the test ends.
func (s shell) startOnTerminal(cmd *exec.Cmd) *os.File {
	terminal, err := pty.Start(cmd)
	if err != nil {
		s.Skip("no pseudo-terminal: ", err)
	}
	s.Cleanup(func() { _ = terminal.Close() })
	return terminal
}

// finalScreen waits for a command to end, and returns all that it has shown on its terminal.
func finalScreen(cmd *exec.Cmd, terminal *os.File) string {
	screen, _ := io.ReadAll(terminal) // which ends in an error on Linux
	_ = cmd.Wait()
	return strings.ReplaceAll(string(screen), "\r\n", "\n")
}

// onTerminal returns what a script shows on a terminal.
func (s shell) onTerminal(script string) string {
	cmd := s.command(script)
	return finalScreen(cmd, s.startOnTerminal(cmd))
}

func TestOnATerminal(t *testing.T) {
	s := newShell(t)
	s.want("cdfile create s.cd 6400; cdfile insert s.cd 1-100 201-250 6400", "")
	const slowInsert = "{ echo 1; sleep 2; } | cdfile insert s.cd"
	for script, want := range map[string]string{
		"cdfile info s.cd":                  "barrier    23 of 25 cells\n           (the cells with no member;",
		"cdfile export s.cd --format redis": "stdout is a terminal",
		// The limit on the file's size stops it from taking that disk.
		"cdfile create wide.cd 2^40; ulimit -f 9; seq 1 40000 800000000 | cdfile insert wide.cd": "'cdfile copy wide.cd wide.cd --packed --force'",
		slowInsert: "\rreading [",
		"cdfile copy s.cd day1.cd; cdfile insert day2.cd --create 500 1-7; cdfile intersect day?.cd": "day1.cd: 151 members, now 7",
	} {
		if screen := s.onTerminal(script); !strings.Contains(screen, want) {
			t.Errorf("%s shows %q, want %q", script, screen, want)
		}
	}
	s.want(slowInsert, "")
}

func TestChartSpansTheMembers(t *testing.T) {
	drawn := func(bars, from, to string) string {
		return fmt.Sprintf("density    |%s|\n           from %s to %s\n", bars, from, to)
	}
	uneven := drawn("█ ▄"+strings.Repeat(" ", 60)+"▁", "5001", "11400")
	for arguments, want := range map[string]string{
		"2^40 5001-5100 5201-5250 11400":          uneven,
		"2^40 5001-5100 5201-5250 11400 --packed": uneven,
		"1000 </dev/null":                         "",
		"1000 7":                                  drawn("█", "7", "7"),
		"1000 7 9-10":                             drawn("█ ██", "7", "10"),
		"1000 1-100":                              drawn(strings.Repeat("█", 64), "1", "100"), // parts of one element and of two
		"uint64 0 18446744073709551615":           drawn("█"+strings.Repeat(" ", 62)+"█", "0", "18446744073709551615"),
		"ip 192.0.2.1 192.0.2.3":                  drawn("█ █", "192.0.2.1", "192.0.2.3"),
		"ip 2001:db8::/63":                        drawn("██", "2001:db8::/64", "2001:db8:0:1::/64"),
		"ip 255.255.255.255 ::/64":                drawn("█", "255.255.255.255", "255.255.255.255") + drawn("█", "::/64", "::/64"),
		"text key":                                "",
	} {
		if got := chartOf(newShell(t), "cdfile insert s.cd --create "+arguments); got != want {
			t.Errorf("--create %s gives the chart\n%swant\n%s", arguments, got, want)
		}
	}
}

func TestChartOfAHashTableIsThatOfItsTree(t *testing.T) {
	stored, err := os.ReadFile("../../testdata/v2/scattered-uint64.cd")
	must(t, err)
	s := newShell(t)
	s.write("s.cd", string(stored))
	ofTable, ofTree := chartOf(s, "true"), chartOf(s, "cdfile copy s.cd s.cd --force")
	if ofTable != ofTree || ofTree == "" {
		t.Errorf("the hash table has the chart\n%sand the tree\n%s", ofTable, ofTree)
	}
}

// chartOf returns the charts that info draws of s.cd, after a script has made that set.
func chartOf(s shell, script string) string {
	s.want(script, "")
	screen := s.onTerminal("cdfile info s.cd")
	if !strings.Contains(screen, "\nlayout ") || strings.Contains(screen, "cdfile: ") {
		s.Fatalf("info shows %q", screen)
	}
	if at := strings.Index(screen, "density"); at >= 0 {
		return screen[at:]
	}
	return ""
}

package main

import (
	"bufio"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/outlet"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/progress"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
	"github.com/cdfile/cdfile/mmapcd"
)

// A call is one run of a command.
type call struct {
	settings
	path string   // of the set
	args []string // after the path
	// argsBeforeDashes is how many of them came before any --.
	argsBeforeDashes int

	// commands lets completion read the table that it is part of.
	commands func() []*command

	out     *bufio.Writer  // stdout; it keeps its first error for run to report
	outlet  *outlet.Outlet // under out, after printToCommit
	bar     *progress.Bar  // and the way to stderr
	waiting sync.Once

	account input.Account // of the reader; others may look once the input has ended
}

func newCall() *call {
	return &call{commands: allCommands, out: bufio.NewWriterSize(os.Stdout, 64<<10), bar: progress.New(os.Stderr)}
}

// note tells the user of something that is no error, unless --quiet was given.
func (c *call) note(message string) {
	if !c.quiet {
		c.tell(message)
	}
}

// tell writes one line to stderr, whatever characters the message has.
func (c *call) tell(message string) {
	var line strings.Builder
	for _, r := range message {
		if unicode.IsControl(r) {
			line.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			line.WriteRune(r)
		}
	}
	c.bar.Println("cdfile: " + line.String())
}

func (c *call) println(line string) error {
	_, err := c.out.WriteString(line + "\n")
	return err
}

func (c *call) printElement(u mmapcd.Universe, x uint64) error {
	_, err := c.out.Write(append(output.AppendElement(c.out.AvailableBuffer(), u, x), '\n'))
	return err
}

func (c *call) printRuns(u mmapcd.Universe, find func(out *output.RunWriter) error) error {
	c.printInBulk()
	return output.RunPrinter{Out: c.out, Universe: u, Ranges: c.ranges, CIDR: c.cidr, Memory: c.backlogMemory() / 8}.Print(find)
}

// printInBulk is not for uniq and pop, which commit what they have written: more
// of that would be lost with a reader that dies.
func (c *call) printInBulk() { c.out.Reset(&stdio.BulkStream{File: os.Stdout}) }

// printToCommit is for a command whose commits rely on its output, and comes before deliver.
func (c *call) printToCommit() {
	c.outlet = outlet.New(os.Stdout)
	c.out.Reset(c.outlet)
}

// deliver makes sure of the output before a commit relies on it.
func (c *call) deliver() error {
	if err := c.out.Flush(); err != nil {
		return err
	}
	return c.outlet.Sync()
}

// backlogMemory is the share of the memory limit for output that waits. The rest is for
// the pages of a transaction.
func (c *call) backlogMemory() int { return int(min(c.memory/8, 256<<20)) }

func (c *call) options(more ...mmapcd.Option) []mmapcd.Option {
	return append(more,
		mmapcd.LockTimeout(c.wait),
		mmapcd.MemoryLimit(c.memory-int64(c.backlogMemory())),
		mmapcd.OnWait(func() {
			if stdio.IsTerminal(os.Stderr) { // in a log or a mail from cron, it would pass for a failure
				c.waiting.Do(func() { c.note(fmt.Sprintf("waiting up to %v for a lock that another process holds", c.wait)) })
			}
		}))
}

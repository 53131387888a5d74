//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// A pair is two packed sets that have too many members to sort within the memory limit,
// and share half of them. uniq builds them, so that their files are in no order.
type pair struct {
	name, about string
	count       int
	memory      string
	id          func(serial uint64) uint64 // ascending or not, but one to one
}

// snowflake gives two IDs a millisecond, each from one of four workers.
func snowflake(serial uint64) uint64 {
	return (1<<38+serial/2)<<22 | scramble(serial)>>61<<12 | serial%2
}

func beyondHeats() (all []heat) {
	for _, p := range []pair{
		{"40m", "40 million scattered", 40_000_000, "1G", scramble},
		{"5m", "5 million scattered, `--memory 32M`", 5_000_000, "32M", scramble},
		{"snow", "5 million snowflake IDs, `--memory 32M`", 5_000_000, "32M", snowflake},
	} {
		p.count = 2 * max(shrunk(p.count/2), 1)
		all = append(all, p.heat())
	}
	return all
}

// heat has insert as the peer of every row. Each row checks its own result.
func (p pair) heat() (h heat) {
	const copied = "" // stands for a fresh copy of the first set
	half := uint64(p.count / 2)
	row := func(command string, words func() []string, output string, members uint64) {
		ours := p.running(func() []string { return append([]string{command}, words()...) }, output, members)
		work := fmt.Sprintf("`%s`, %s", command, p.about)
		h = append(h, versus("beyond-"+command+"-"+p.name, work, ours, p.inserting()))
	}
	ofFirst := func(more ...string) func() []string {
		return func() []string { return append([]string{p.set(0)}, more...) }
	}
	withSecond := func() []string { return []string{copied, p.set(half)} }
	row("list", ofFirst(), "", 0)
	row("compare", func() []string { return []string{p.set(0), p.set(half)} }, fmt.Sprintf("both    %d\nonly A  %[1]d\nonly B  %[1]d\n", half), 0)
	row("count", ofFirst("0-2^63"), fmt.Sprintln(p.count), 0)
	row("max", ofFirst(), "", 0)
	row("delete", func() []string { return []string{copied, "--from", p.lines(half)} }, "", half)
	row("union", withSecond, "", 3*half)
	row("intersect", withSecond, "", half)
	row("subtract", withSecond, "", half)
	row("xor", withSecond, "", 2*half)
	row("export", ofFirst("--format", "roaring64"), "", 0)
	row("import", func() []string { return []string{copied, "--format", "roaring64", "--from", p.bitmap(half)} }, "", 3*half)
	return h
}

func (p pair) lines(firstSerial uint64) string {
	return writeLines(fmt.Sprint("ids-", p.name, "-", firstSerial, "-"), p.count, func(text []byte, _ *rand.Rand, at int) []byte {
		return strconv.AppendUint(text, p.id(firstSerial+uint64(at)), 10)
	})
}

func (p pair) set(firstSerial uint64) string {
	return prepared(fmt.Sprint("pair-", p.name, "-", firstSerial), func(path string) {
		execute(p.lines(firstSerial), nil, cdfile(), "uniq", path, "--create", "uint64", "--packed", "--memory", "4G")
	})
}

func (p pair) bitmap(firstSerial uint64) string {
	return prepared(fmt.Sprint("bitmap-", p.name, "-", firstSerial), func(path string) {
		f := must(os.Create(path))
		execute("", f, cdfile(), "export", p.set(firstSerial), "--format", "roaring64")
		check(errors.Join(f.Sync(), f.Close()))
	})
}

// running times a command. Unless they are empty, it checks what that prints, and
// the members that it leaves in a copy.
func (p pair) running(commandLine func() []string, output string, members uint64) contender {
	return p.contend(us, func() func() round {
		words := commandLine()
		return func() round {
			if members > 0 {
				words[1] = freshCopy(p.set(0))
				defer os.Remove(words[1])
			}
			r := p.timedCommand(words, output)
			if members > 0 && numberFrom(cdfile(), "count", words[1]) != members {
				fail(fmt.Errorf("%s did not leave %d members", words[0], members))
			}
			return r
		}
	})
}

func (p pair) inserting() contender {
	return p.contend("our `insert` of the same members", func() func() round {
		return func() round {
			path := scratch("set")
			defer os.Remove(path)
			return p.timedCommand([]string{"insert", path, "--create", "uint64", "--packed", "--from", p.lines(0)}, "")
		}
	})
}

// contend runs the largest sets once.
func (p pair) contend(name string, setUp func() func() round) contender {
	c := contend(name, setUp)
	c.slow = p.count > 10_000_000
	return c
}

func (p pair) timedCommand(words []string, output string) round {
	execute(p.set(0), nil, "cat") // so that it is cached, as after its last use
	var printed strings.Builder
	cmd := exec.Command(cdfile(), append(words, "--memory", p.memory)...)
	cmd.Stderr = os.Stderr
	if output != "" {
		cmd.Stdout = &printed
	}
	r := timedWrites(func() {
		if err := cmd.Run(); words[0] != "compare" { // whose output tells more than its status
			check(err)
		}
	})
	if printed.String() != output {
		fail(fmt.Errorf("%s printed %q, want %q", words[0], &printed, output))
	}
	return r
}

// freshCopy returns a scratch file that is on the disk already. It is written in
// runs as long as cdfile's own, so that Linux caches it in the same units.
func freshCopy(path string) string {
	copied := scratch("copy")
	execute("", nil, "dd", "if="+path, "of="+copied, "bs=256K", "conv=fsync", "status=none")
	return copied
}

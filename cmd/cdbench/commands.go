//go:build linux

package main

import (
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

func cdfile() string { return filepath.Join(*dir, "cdfile") }

// execute runs a program, and shows its notes only if it fails. input names a file,
// or is empty.
func execute(input string, output io.Writer, name string, args ...string) {
	var notes strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stdout, cmd.Stderr = output, &notes
	if input != "" {
		in := must(os.Open(input))
		defer in.Close()
		cmd.Stdin = in
	}
	if err := cmd.Run(); err != nil {
		fail(fmt.Errorf("%s: %w\n%s", name, err, &notes))
	}
}

func numberFrom(name string, args ...string) uint64 {
	var out strings.Builder
	execute("", &out, name, args...)
	return must(strconv.ParseUint(strings.TrimSpace(out.String()), 10, 64))
}

// printing has the checksum of a program's output as its answer.
func printing(run func(output io.Writer) round) round {
	sum := crc32.NewIEEE()
	r := run(sum)
	r.Answer = uint64(sum.Sum32())
	return r
}

// printer times a program that only prints. setUp returns its command line.
func printer(name string, setUp func() []string) contender {
	return contend(name, func() func() round {
		words := setUp()
		return func() round {
			return printing(func(output io.Writer) round {
				return timed(1, func() uint64 {
					execute("", output, words[0], words[1:]...)
					return 0
				})
			})
		}
	})
}

// onNewSet times creating a set and running a command on it.
func onNewSet(path string, create []string, input string, output io.Writer, command string, flags ...string) round {
	return timedFile(path, func(path string) uint64 {
		execute("", nil, cdfile(), append([]string{"create", path}, create...)...)
		execute(input, output, cdfile(), append([]string{command, path}, flags...)...)
		return 0
	})
}

func preparedSet(create []string, input string) string {
	return prepared("set-of-"+filepath.Base(input), func(path string) { onNewSet(path, create, input, nil, "insert") })
}

func loadLines(in input) contender {
	return contend(us, func() func() round {
		lines := in.path()
		return func() round {
			path := scratch("set")
			r := onNewSet(path, in.create, lines, nil, "insert")
			r.Members = numberFrom(cdfile(), "count", path)
			r.Answer = r.Members
			return r
		}
	})
}

// loadEachID gives the time for one line. Inputs of two sizes have no answer in
// common, so it checks the count itself.
func loadEachID(in input) contender {
	return contend(us, func() func() round {
		load := loadLines(in).setUp()
		return func() round {
			r := load()
			if want := distinctIDs(in.lines); r.Members != want {
				fail(fmt.Errorf("the set has %d members, but the input has %d", r.Members, want))
			}
			r.Time, r.Answer = r.Time/float64(in.lines), 0
			return r
		}
	})
}

const sqliteCache = "pragma cache_size=-1000000"

func importInto(path, lines string) {
	execute("", nil, "sqlite3", path, sqliteCache, "create table s(x integer primary key on conflict ignore)", fmt.Sprintf(".import %q s", lines))
}

func sqliteImport(in input) contender {
	return contend("sqlite3 `.import`, 1 GB cache", func() func() round {
		lines := in.path()
		return func() round {
			path := scratch("db")
			r := timedFile(path, func(path string) uint64 {
				importInto(path, lines)
				return 0
			})
			r.Members = numberFrom("sqlite3", path, "select count(*) from s")
			r.Answer = r.Members
			return r
		}
	}).once()
}

func uniqLines(in input, flags ...string) contender {
	return contend(us, func() func() round {
		lines := in.path()
		return func() round {
			return printing(func(output io.Writer) round {
				return onNewSet(scratch("set"), in.create, lines, output, "uniq", flags...)
			})
		}
	})
}

func awkLines(in input) contender {
	return printer("`gawk '!s[$0]++'`", func() []string { return []string{"gawk", "!s[$0]++", in.path()} }).once()
}

func listMembers(in input) contender {
	return printer(us, func() []string { return []string{cdfile(), "list", preparedSet(in.create, in.path())} })
}

func sqliteSelect(in input) contender {
	return printer("sqlite3 `select`", func() []string {
		path := scratch("db")
		importInto(path, in.path())
		return []string{"sqlite3", path, "select x from s order by x"}
	})
}

// startUp has no answer to compare: a failed contains ends the benchmark.
func startUp(ours bool) contender {
	return contend("an empty Go program", func() func() round {
		path, program := scratch("set"), filepath.Join(*dir, "empty")
		if ours {
			program = cdfile()
			execute("", nil, program, "create", path, "2^46")
			execute("", nil, program, "insert", path, "7000000000")
		}
		return func() round {
			runs := shrunk(300)
			return timed(runs, func() uint64 {
				for range runs {
					execute("", nil, program, "contains", path, "7000000000")
				}
				return 0
			})
		}
	})
}

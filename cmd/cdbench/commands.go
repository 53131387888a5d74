//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

func commandRows() []row {
	return []row{
		{"`cdfile insert`, 10 million lines", loadLines(), []peer{{sqliteImport(), 10}}},
		{"`cdfile uniq`, 10 million lines", uniqLines(), []peer{{awkLines(), 8}}},
		{"`cdfile insert` of CIDR blocks", loadBlocks(), []peer{{writeAsMuch(), 1 / 6.0}}},
		{"`cdfile contains`, whole process", startUp(true), []peer{{startUp(false), 1 / 1.3}}},
	}
}

func cdfile() string { return filepath.Join(*dir, "cdfile") }

// execute runs a program. input names a file, or is empty.
func execute(input string, output io.Writer, name string, args ...string) {
	cmd := exec.Command(name, args...)
	cmd.Stdout, cmd.Stderr = output, os.Stderr
	if input != "" {
		in := must(os.Open(input))
		defer in.Close()
		cmd.Stdin = in
	}
	check(cmd.Run())
}

func numberFrom(name string, args ...string) uint64 {
	var out strings.Builder
	execute("", &out, name, args...)
	return must(strconv.ParseUint(strings.TrimSpace(out.String()), 10, 64))
}

func writeLines(n int, line func(rng *rand.Rand, at int) string) string {
	f, rng := must(os.Create(scratch("lines"))), rand.New(rand.NewPCG(5, 5))
	w := bufio.NewWriter(f)
	for at := range n {
		fmt.Fprintln(w, line(rng, at))
	}
	check(errors.Join(w.Flush(), f.Sync(), f.Close()))
	return f.Name()
}

func randomLines() string {
	return writeLines(shrunk(10_000_000), func(rng *rand.Rand, _ int) string { return fmt.Sprint(rng.Uint32()) })
}

// blocks returns the -cidr file, or blocks that cover about a third of IPv4.
func blocks() string {
	if *cidr != "" {
		return *cidr
	}
	return writeLines(shrunk(1<<14), func(rng *rand.Rand, at int) string {
		return fmt.Sprintf("%d.%d.0.0/%d", at>>6, at%64*4, 14+rng.IntN(6))
	})
}

// onNewSet times creating a set and running a command on it.
func onNewSet(universe, command, input string, output io.Writer) (round, string) {
	path := scratch("set")
	return timedFile(path, func(path string) uint64 {
		execute("", nil, cdfile(), "create", path, universe)
		execute(input, output, cdfile(), command, path)
		return 0
	}), path
}

func loadLines() contender {
	return contender{"cdfile", func() func() round {
		input := randomLines()
		return func() round {
			r, path := onNewSet("0-4294967295", "insert", input, nil)
			r.answer = numberFrom(cdfile(), "count", path)
			return r
		}
	}}
}

func sqliteImport() contender {
	return contender{"sqlite3 `.import`", func() func() round {
		input := randomLines()
		return func() round {
			path := scratch("db")
			r := timedFile(path, func(path string) uint64 {
				execute("", nil, "sqlite3", path, "create table s(x integer primary key on conflict ignore)", fmt.Sprintf(".import %q s", input))
				return 0
			})
			r.answer = numberFrom("sqlite3", path, "select count(*) from s")
			return r
		}
	}}
}

// filtering has the checksum of a filter's output as its answer.
func filtering(name string, run func(input string, output io.Writer) round) contender {
	return contender{name, func() func() round {
		input := randomLines()
		return func() round {
			sum := crc32.NewIEEE()
			r := run(input, sum)
			r.answer = uint64(sum.Sum32())
			return r
		}
	}}
}

func uniqLines() contender {
	return filtering("cdfile", func(input string, output io.Writer) round {
		r, _ := onNewSet("0-4294967295", "uniq", input, output)
		return r
	})
}

func awkLines() contender {
	return filtering("`gawk '!s[$0]++'`", func(input string, output io.Writer) round {
		return timed(1, func() uint64 { execute(input, output, "gawk", "!s[$0]++"); return 0 })
	})
}

// loadBlocks and writeAsMuch answer with the disk that they take, in 4 MiB.
func loadBlocks() contender {
	return contender{"cdfile", func() func() round {
		input := blocks()
		return func() round {
			r, _ := onNewSet("ipv4", "insert", input, nil)
			r.answer = uint64(r.disk >> 22)
			return r
		}
	}}
}

func writeAsMuch() contender {
	return contender{"`dd conv=fsync` of as many bytes", func() func() round {
		ours := loadBlocks().setUp()()
		return func() round {
			r := timedFile(scratch("set"), func(path string) uint64 {
				execute("", nil, "dd", "if=/dev/zero", "of="+path, "bs=1M", fmt.Sprint("count=", ours.disk>>20), "conv=fsync", "status=none")
				return 0
			})
			r.answer = uint64(r.disk >> 22)
			return r
		}
	}}
}

// startUp has no answer to compare: a failed contains ends the benchmark.
func startUp(ours bool) contender {
	return contender{"an empty Go program", func() func() round {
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
	}}
}

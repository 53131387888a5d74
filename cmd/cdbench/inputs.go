//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
)

// writeLines returns a prepared file of n lines. line appends one to text.
func writeLines(name string, n int, line func(text []byte, rng *rand.Rand, at int) []byte) string {
	return prepared(fmt.Sprint(name, n), func(path string) {
		f, rng := must(os.Create(path)), rand.New(rand.NewPCG(5, 5))
		w := bufio.NewWriterSize(f, 1<<20)
		for at := range n {
			must(w.Write(append(line(w.AvailableBuffer(), rng, at), '\n')))
		}
		check(errors.Join(w.Flush(), f.Sync(), f.Close()))
	})
}

// An input is lines with an element or a key each.
type input struct {
	name   string
	lines  int
	create []string // the arguments of cdfile create, after the file
	line   func(text []byte, rng *rand.Rand, at int) []byte
}

func (in input) path() string {
	return writeLines(in.name, in.lines, in.line)
}

func randomLines(n int) input {
	size := standard.size()
	return input{"random", shrunk(n), []string{fmt.Sprint("0-", size-1)}, func(text []byte, rng *rand.Rand, _ int) []byte {
		return strconv.AppendUint(text, rng.Uint64N(size), 10)
	}}
}

// idLines are scattered 63-bit numbers.
func idLines(n int) input {
	return input{"ids", shrunk(n), []string{"uint64", "--packed"}, func(text []byte, rng *rand.Rand, at int) []byte {
		return strconv.AppendUint(text, idAt(rng, at), 10)
	}}
}

func uuidLines(n int) input {
	return input{"uuids", shrunk(n), []string{"text"}, func(text []byte, rng *rand.Rand, at int) []byte {
		return appendUUID(text, idAt(rng, at))
	}}
}

func appendUUID(text []byte, high uint64) []byte {
	low := scramble(high)
	return fmt.Appendf(text, "%08x-%04x-4%03x-8%03x-%012x", uint32(high), uint16(high>>32), high>>48&0xfff, low>>48&0xfff, low&(1<<48-1))
}

// idAt returns the ID on a line. Every fifth repeats an earlier one.
func idAt(rng *rand.Rand, at int) uint64 {
	serial := distinctIDs(at)
	if at%5 == 4 {
		serial = rng.Uint64N(serial)
	}
	return scramble(serial)
}

// distinctIDs counts the different numbers in the first lines of idLines.
func distinctIDs(lines int) uint64 { return uint64(lines - lines/5) }

// scramble permutes the 63-bit numbers: each step can be undone.
func scramble(x uint64) uint64 {
	for range 3 {
		x = x * 0x9e3779b97f4a7c15 & math.MaxInt64
		x ^= x >> 31
	}
	return x
}

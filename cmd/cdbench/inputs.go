//go:build linux

package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"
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

// blocks returns the -cidr file, or blocks that cover about a third of IPv4.
func blocks() string {
	if *cidr != "" {
		return *cidr
	}
	return writeLines("blocks", shrunk(1<<14), func(text []byte, rng *rand.Rand, at int) []byte {
		return fmt.Appendf(text, "%d.%d.0.0/%d", at>>6, at%64*4, 14+rng.IntN(6))
	})
}

// visitors are random addresses. A tenth are put in a block, so that even a
// short list of blocks has hits.
func visitors() []netip.Addr {
	var listed []netip.Prefix
	for line := range strings.Lines(string(must(os.ReadFile(blocks())))) {
		if block, err := netip.ParsePrefix(strings.TrimSpace(line)); err == nil && block.Addr().Is4() {
			listed = append(listed, block)
		}
	}
	if len(listed) == 0 {
		fail(fmt.Errorf("%s has no IPv4 block", blocks()))
	}
	rng, addresses := rand.New(rand.NewPCG(7, 7)), make([]netip.Addr, shrunk(300_000))
	for at := range addresses {
		x := rng.Uint32()
		if at%10 == 0 {
			block := listed[rng.IntN(len(listed))]
			x = binary.BigEndian.Uint32(block.Masked().Addr().AsSlice()) | x>>block.Bits()
		}
		addresses[at] = netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, x)))
	}
	return addresses
}

// webLog is in the combined log format, with ten lines a visitor on average.
func webLog() string {
	addresses := visitors()
	pages := []string{"/products/%d", "/static/img/%d.png", "/api/v1/orders?page=%d", "/blog/posts/%d/comments"}
	referrers := []string{"-", "https://example.com/", "https://example.org/search?q=garden+chairs"}
	agents := []string{
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.6099.109 Safari/537.36",
		"Mozilla/5.0 (X11; Linux x86_64; rv:121.0) Gecko/20100101 Firefox/121.0",
		"curl/8.5.0",
	}
	opening := time.Date(2024, time.March, 1, 0, 0, 0, 0, time.UTC)
	return writeLines("log", shrunk(3_000_000), func(text []byte, rng *rand.Rand, at int) []byte {
		pick := func(from []string) string { return from[rng.IntN(len(from))] }
		when := opening.Add(time.Duration(at) * 25 * time.Millisecond).Format("02/Jan/2006:15:04:05 -0700")
		return fmt.Appendf(text, `%s - - [%s] "GET %s HTTP/1.1" 200 %d "%s" "%s"`, addresses[rng.IntN(len(addresses))],
			when, fmt.Sprintf(pick(pages), rng.IntN(10_000)), rng.IntN(50_000), pick(referrers), pick(agents))
	})
}

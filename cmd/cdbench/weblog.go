//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"
)

// A site is a web server's log, and a list of address blocks to match it against.
type site struct {
	universe    string // of the set for its blocks
	ipv6Percent int    // of its visitors
}

var (
	ipv4Site = site{"ipv4", 0}
	dualSite = site{"ip", 40}
)

// blocks returns the -cidr file, or blocks that cover about a third of IPv4.
func blocks() string {
	if *cidr != "" {
		return *cidr
	}
	return writeLines("blocks", shrunk(1<<14), func(text []byte, rng *rand.Rand, at int) []byte {
		return fmt.Appendf(text, "%d.%d.0.0/%d", at>>6, at%64*4, 14+rng.IntN(6))
	})
}

// ipv6Blocks returns the -cidr6 file, or as many blocks as a large country has, in the
// sizes that registries hand out.
func ipv6Blocks() string {
	if *cidr6 != "" {
		return *cidr6
	}
	lengths := []int{29, 32, 32, 32, 36, 40, 44, 48, 48, 48}
	return writeLines("ipv6-blocks", shrunk(10_000), func(text []byte, rng *rand.Rand, at int) []byte {
		return fmt.Appendf(text, "%x:%x::/%d", 0x2600+at>>11, at%2048*32+16, lengths[rng.IntN(len(lengths))])
	})
}

func (s site) blocks() string {
	if s.ipv6Percent == 0 {
		return blocks()
	}
	return prepared("blocks-of-both", func(path string) {
		check(os.WriteFile(path, slices.Concat(must(os.ReadFile(blocks())), []byte("\n"), must(os.ReadFile(ipv6Blocks()))), 0o666))
	})
}

func readBlocks(path string, isOfFamily func(netip.Addr) bool) (listed []netip.Prefix) {
	for line := range strings.Lines(string(must(os.ReadFile(path)))) {
		if block, err := netip.ParsePrefix(strings.TrimSpace(line)); err == nil && isOfFamily(block.Addr()) {
			listed = append(listed, block.Masked())
		}
	}
	if len(listed) == 0 {
		fail(fmt.Errorf("%s has no block of the right family", path))
	}
	return listed
}

// visitors are random addresses. A tenth of the IPv4 ones are put in a block, so that even a short
// list of blocks has hits. So are a third of the IPv6 ones, which would hardly ever hit by chance.
func (s site) visitors() []netip.Addr {
	rng, addresses := rand.New(rand.NewPCG(7, 7)), make([]netip.Addr, shrunk(300_000))
	ipv6, ipv4 := addresses[:len(addresses)*s.ipv6Percent/100], addresses[len(addresses)*s.ipv6Percent/100:]
	listed := readBlocks(blocks(), netip.Addr.Is4)
	for at := range ipv4 {
		x := rng.Uint32()
		if at%10 == 0 {
			block := listed[rng.IntN(len(listed))]
			x = binary.BigEndian.Uint32(block.Addr().AsSlice()) | x>>block.Bits()
		}
		ipv4[at] = netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, x)))
	}
	listed = readBlocks(ipv6Blocks(), netip.Addr.Is6)
	for at := range ipv6 {
		block := netip.MustParsePrefix("2000::/4")
		if at%3 == 0 {
			block = listed[rng.IntN(len(listed))]
		}
		// Most clients draw the lower half of their address at random, so it has all its digits.
		network := binary.BigEndian.Uint64(block.Addr().AsSlice()) | rng.Uint64()>>block.Bits()
		ipv6[at] = netip.AddrFrom16([16]byte(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, network), rng.Uint64())))
	}
	return addresses
}

// log is in the combined log format, with ten lines a visitor on average.
func (s site) log() string {
	addresses := s.visitors()
	pages := []string{"/products/%d", "/static/img/%d.png", "/api/v1/orders?page=%d", "/blog/posts/%d/comments"}
	referrers := []string{"-", "https://example.com/", "https://example.org/search?q=garden+chairs"}
	agents := []string{
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.6099.109 Safari/537.36",
		"Mozilla/5.0 (X11; Linux x86_64; rv:121.0) Gecko/20100101 Firefox/121.0",
		"curl/8.5.0",
	}
	opening := time.Date(2024, time.March, 1, 0, 0, 0, 0, time.UTC)
	return writeLines("log-"+s.universe, shrunk(3_000_000), func(text []byte, rng *rand.Rand, at int) []byte {
		pick := func(from []string) string { return from[rng.IntN(len(from))] }
		when := opening.Add(time.Duration(at) * 25 * time.Millisecond).Format("02/Jan/2006:15:04:05 -0700")
		return fmt.Appendf(text, `%s - - [%s] "GET %s HTTP/1.1" 200 %d "%s" "%s"`, addresses[rng.IntN(len(addresses))],
			when, fmt.Sprintf(pick(pages), rng.IntN(10_000)), rng.IntN(50_000), pick(referrers), pick(agents))
	})
}

func (s site) filter(flags ...string) contender {
	return printer(us, func() []string {
		return append([]string{cdfile(), "filter", preparedSet([]string{s.universe}, s.blocks()), "--from", s.log()}, flags...)
	})
}

// grepcidr with -x looks only at the start of a line.
func (s site) grepcidr(flags ...string) contender {
	words := append([]string{"grepcidr"}, flags...)
	return printer("`"+strings.Join(words, " ")+"`", func() []string { return append(words, "-f", s.blocks(), s.log()) })
}

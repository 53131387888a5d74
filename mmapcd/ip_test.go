package mmapcd

import (
	"math"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// anyAddr favours the octets at which blocks start and end, and the top of IPv6.
var anyAddr = rapid.Custom(func(t *rapid.T) netip.Addr {
	octet := rapid.OneOf(rapid.SampledFrom([]byte{0, 0, 0xfe, 0xff, 0xff, 0xff}), rapid.Byte())
	size := rapid.SampledFrom([]int{4, 16, 16}).Draw(t, "size")
	octets := rapid.SliceOfN(octet, size, size).Draw(t, "octets")
	copy(octets, rapid.SampledFrom([]string{"", "", "\xff\xff\xff", "\xff\xff\xff\xfe", "\x00\x00\x00\x00\x00\x00\x00"}).Draw(t, "start"))
	address, _ := netip.AddrFromSlice(octets)
	return address.Unmap()
})

var anyPrefix = rapid.Custom(func(t *rapid.T) netip.Prefix {
	address := anyAddr.Draw(t, "address")
	return netip.PrefixFrom(address, rapid.IntRange(0, address.BitLen()).Draw(t, "bits")).Masked()
})

func TestElementsAgreeWithNetip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		address := anyAddr.Draw(t, "address")
		x := AddrElement(address)
		own := ElementPrefix(x)
		equal(t, "the element covers the address", IPUniverse().Contains(x) && own.Contains(address), true)
		first, last := AddrRange(x)
		equal(t, "the first address", first, own.Addr())
		equal(t, "the last address ends the prefix", own.Contains(last) && !own.Contains(last.Next()), true)

		block := anyPrefix.Draw(t, "block")
		lo, hi, exact := PrefixElements(block)
		for _, y := range []uint64{x, lo - 1, lo, hi, hi + 1} {
			equal(t, "the block touches an element", lo <= y && y <= hi, block.Overlaps(ElementPrefix(y)))
		}
		equal(t, "exact", exact, block.Bits() <= ElementPrefix(lo).Bits())
		if exact {
			equalLists(t, "the way back", slices.Collect(Prefixes(lo, hi)), []netip.Prefix{block})
		}
	})
}

func TestRangesAgreeWithNetip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// The ends are at the edges of their elements, or just inside.
		from, _ := AddrRange(AddrElement(anyAddr.Draw(t, "from")))
		_, to := AddrRange(AddrElement(anyAddr.Draw(t, "to")))
		if from.Is6() && rapid.Bool().Draw(t, "starts late") {
			from = from.Next()
		}
		if to.Is6() && rapid.Bool().Draw(t, "ends early") {
			to = to.Prev()
		}
		lo, hi, exact := RangeElements(from, to)
		if from.Is4() != to.Is4() || to.Less(from) {
			equal(t, "no range", lo == NoElement && hi == NoElement && !exact, true)
			return
		}
		equalLists(t, "the ends", []uint64{lo, hi}, []uint64{AddrElement(from), AddrElement(to)})
		equal(t, "exact", exact, !ElementPrefix(lo).Contains(from.Prev()) && !ElementPrefix(hi).Contains(to.Next()))
	})
}

func TestPrefixesAreTheFewest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := AddrElement(anyAddr.Draw(t, "a")), AddrElement(anyAddr.Draw(t, "b"))
		first, last := min(a, b), max(a, b)
		next := first
		for block := range Prefixes(first, last) {
			lo, hi, exact := PrefixElements(block)
			equal(t, "the block goes on from the one before", exact && lo == next && block == block.Masked(), true)
			if block.Bits() > 0 {
				lo, hi, _ := PrefixElements(netip.PrefixFrom(block.Addr(), block.Bits()-1))
				equal(t, "a larger block would fit", first <= lo && hi <= last, false)
			}
			next = hi + 1
		}
		equal(t, "the end", next, last+1)
	})
}

// These numbers are in stored files.
func TestNumberingOfAddresses(t *testing.T) {
	for text, want := range map[string]struct {
		first, last uint64
		exact       bool
	}{
		"192.0.2.0/24":         {0xc0000200, 0xc00002ff, true},
		"192.0.2.9/24":         {0xc0000200, 0xc00002ff, true},
		"::ffff:192.0.2.0/120": {0xc0000200, 0xc00002ff, true},
		"::ffff:0:0/96":        {1 << 32, 1 << 32, false},
		"::/0":                 {1 << 32, 0xffffffff00000000, true},
		"2001:db8:0:7::/64":    {0x20010db900000007, 0x20010db900000007, true},
		"2001:db8:0:7::/65":    {0x20010db900000007, 0x20010db900000007, false},
		"ffff:fffe::/31":       {0xffffffff00000000, 0xffffffff00000000, true},
		"ffff:fffe::/32":       {0xffffffff00000000, 0xffffffff00000000, false},
		"ffff:ffff::/32":       {0xffffffff00000000, 0xffffffff00000000, false},
	} {
		got := want
		got.first, got.last, got.exact = PrefixElements(netip.MustParsePrefix(text))
		equal(t, text, got, want)
	}
	equal(t, "mapped", AddrElement(netip.MustParseAddr("::ffff:192.0.2.1")), 0xc0000201)
	equal(t, "with a zone", AddrElement(netip.MustParseAddr("fe80::1%eth0")), 0xfe80000100000000)
	equal(t, "every prefix", len(slices.Collect(Prefixes(0, math.MaxUint64))), 2)
	equal(t, "of a reversed range", len(slices.Collect(Prefixes(FirstIPv6+1, FirstIPv6))), 0)
}

func TestInvalidAddressesAreNoElement(t *testing.T) {
	s := createSet(t, 0, IP())
	first, last, exact := PrefixElements(netip.Prefix{})
	equal(t, "exact", exact, false)
	wantError(t, errorOf(s.Insert(AddrElement(netip.Addr{}))), ErrOutOfRange)
	wantError(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertRange(first, last)) }), ErrOutOfRange)
	equal(t, "the way back", ElementPrefix(NoElement).IsValid(), false)
}

func TestAnIPSetStaysOne(t *testing.T) {
	s := createSet(t, 0, IP())
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertRange(0, IPUniverse().Last)) }))
	copied := tempPath(t)
	must(t, s.Copy(copied))
	again, err := OpenOrCreate(copied, 0, IP())
	must(t, err)
	defer again.Close()
	equal(t, "the universe", again.Universe(), IPUniverse())
	members, err := again.Len()
	must(t, err)
	equal(t, "members", members, IPUniverse().Size())
	wantError(t, errorOf(OpenOrCreate(copied, 1<<32, First(0), IPv4())), ErrUniverse)
	wantError(t, errorOf(OpenOrCreate(copied, IPUniverse().Size(), First(0), Packed())), ErrUniverse)

	wantError(t, errorOf(Create(tempPath(t), 100, IP())), ErrOutOfRange)
	wantError(t, errorOf(Create(tempPath(t), 0, IP(), Direct())), ErrOutOfRange)
	wantError(t, errorOf(Create(tempPath(t), 0, IP(), Uint64())), ErrOutOfRange)
}

func TestIPSetsCombineOnlyWithAddresses(t *testing.T) {
	const address, network = 0xc0000201, FirstIPv6 + 5
	both, ipv4, numbers := createSet(t, 0, IP()), createSet(t, 1<<16, First(0xc0000000), IPv4()), createSet(t, 0, Uint64())
	insert(t, both, network)
	insert(t, ipv4, address)
	must(t, both.Union(ipv4))
	wantMembers(t, both, address, network)
	wantError(t, ipv4.Union(both), ErrOutOfRange)

	converted := tempPath(t)
	must(t, ipv4.CopyInto(converted, 0, IP()))
	wantMembers(t, openSet(t, converted), address)

	for _, err := range []error{both.Union(numbers), numbers.Union(both), errorOf(Union(ipv4, both, numbers).Len()), both.CopyInto(tempPath(t), 0, Uint64())} {
		wantError(t, err, ErrMixedKinds)
	}
}

func TestStoredIPSet(t *testing.T) {
	s := openSet(t, writeTemp(t, readFile(t, "../testdata/v4/ip.cd")))
	var listed []string
	must(t, Union(s).EachRun(func(first, last uint64) error {
		for block := range Prefixes(first, last) {
			listed = append(listed, block.String())
		}
		return nil
	}))
	equal(t, "the universe", s.Universe(), IPUniverse())
	equalLists(t, "blocks", listed, []string{"192.0.2.4/30", "255.255.255.255/32", "::/64", "2001:db8:0:10::/61", "ffff:fffe::/31"})
}

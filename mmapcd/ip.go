package mmapcd

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"net/netip"

	"github.com/cdfile/cdfile/format"
)

// An [IP] set numbers IPv4 and IPv6 in one universe. A network here is a /64, and its
// number p is the upper 64 bits of its addresses.
//
//	element       stands for
//	0 … 2^32-1    that IPv4 address
//	2^32 + p      the network p
//	2^64-2^32     all the networks in ffff:fffe::/31
//
// A uint64 cannot number every IPv4 address and every network. So all the networks in
// ffff:fffe::/31 share the last element of [IPUniverse]. They are multicast, so no
// packet comes from them. Since they form one prefix, any range of elements can be
// written exactly as a list of prefixes.
const (
	// FirstIPv6 is the element of ::/64 in an [IP] set. Smaller elements are IPv4 addresses.
	FirstIPv6 uint64 = 1 << 32
	// NoElement is what the conversions return for an invalid address. It is outside
	// [IPUniverse], so it is no member, and inserting it is an [ErrOutOfRange].
	NoElement uint64 = math.MaxUint64

	// lastNetworks is the first of the networks that share the last element.
	lastNetworks     = format.LastIP - FirstIPv6
	lastNetworksBits = 31
	// mappedBits is the length of ::ffff:0:0/96, under which IPv6 spells IPv4 addresses.
	mappedBits = 96
)

// IP makes a new set one of IPv4 addresses and IPv6 /64 networks. It is always packed,
// and its size is given as 0: Create(path, 0, IP()).
//
// [AddrElement], [PrefixElements] and [RangeElements] turn addresses into its
// elements; to insert a prefix, pass its first and last element to [Tx.InsertRange].
// [ElementPrefix], [Prefixes] and [AddrRange] turn elements back. The multicast
// networks of ffff:fffe::/31 share the last element, so they come and go together, and
// count as one member.
//
// A set made with [IPv4] has the same elements for its addresses, and can be combined
// with an IP set or with a set of plain numbers. Those two cannot be combined with
// each other.
func IP() Option { return func(c *config) { c.notation = format.IP } }

// IPUniverse returns the universe of a set that was created with [IP].
func IPUniverse() Universe { return Universe{Last: format.LastIP, IPv4: true} }

// HasIPv6 reports whether u is [IPUniverse].
func (u Universe) HasIPv6() bool { return u == IPUniverse() }

// AddrElement returns the element of an [IP] set that covers an address. All IPv6
// addresses in one /64 network share an element. So a lookup says whether that network
// is in the set, and an insertion or deletion affects all of it. ::ffff:192.0.2.1 is
// an IPv4 address, and a zone is ignored.
func AddrElement(a netip.Addr) uint64 {
	switch {
	case !a.IsValid():
		return NoElement
	case a.Unmap().Is4():
		octets := a.As4()
		return uint64(binary.BigEndian.Uint32(octets[:]))
	}
	network, _ := halves(a)
	return networkElement(network)
}

// PrefixElements returns the elements of an [IP] set that a prefix touches. exact is
// false if they cover other addresses too, as for a prefix longer than /64, or if p is
// invalid. Check it before a change: on an allow list, a wider range lets others in.
//
// A prefix that lies within ::ffff:0:0/96 and is longer than /96 counts as IPv4:
// ::ffff:192.0.2.0/120 means 192.0.2.0/24. No other IPv6 prefix covers IPv4 addresses,
// not even ::/0 or ::ffff:0:0/96 itself.
func PrefixElements(p netip.Prefix) (first, last uint64, exact bool) {
	if !p.IsValid() {
		return NoElement, NoElement, false
	}
	p = p.Masked()
	hostBits := p.Addr().BitLen() - p.Bits()
	if p.Addr().Is4() || p.Addr().Is4In6() && p.Bits() > mappedBits {
		first = AddrElement(p.Addr())
		return first, first + (1<<hostBits - 1), true
	}
	network, _ := halves(p.Addr())
	first, last, exact = networkElements(network, network|math.MaxUint64>>p.Bits())
	return first, last, exact && hostBits >= 64
}

// RangeElements is [PrefixElements] for the addresses from one to another. Both results are
// [NoElement] if the range is reversed, or its ends are not of one family.
func RangeElements(from, to netip.Addr) (first, last uint64, exact bool) {
	from, to = from.Unmap().WithZone(""), to.Unmap().WithZone("")
	switch {
	case !from.IsValid() || from.BitLen() != to.BitLen() || to.Less(from):
		return NoElement, NoElement, false
	case from.Is4():
		return AddrElement(from), AddrElement(to), true
	}
	firstNetwork, firstHost := halves(from)
	lastNetwork, lastHost := halves(to)
	first, last, exact = networkElements(firstNetwork, lastNetwork)
	return first, last, exact && firstHost == 0 && lastHost == math.MaxUint64
}

// ElementPrefix returns the addresses that an element of an [IP] set stands for: a /32
// of IPv4, a /64 of IPv6, or for the last element ffff:fffe::/31. Outside [IPUniverse]
// it returns the zero Prefix.
func ElementPrefix(x uint64) netip.Prefix {
	switch {
	case x < FirstIPv6:
		return netip.PrefixFrom(ipv4Addr(x), 32)
	case x < format.LastIP:
		return netip.PrefixFrom(ipv6Addr(x-FirstIPv6, 0), 64)
	case x == format.LastIP:
		return netip.PrefixFrom(ipv6Addr(lastNetworks, 0), lastNetworksBits)
	}
	return netip.Prefix{}
}

// AddrRange returns the first and the last address that an element of an [IP] set stands for.
// Outside [IPUniverse] both are the zero Addr.
func AddrRange(x uint64) (first, last netip.Addr) {
	first = ElementPrefix(x).Addr()
	if !first.Is6() {
		return first, first
	}
	return first, ipv6Addr(lastNetworkOf(x), math.MaxUint64)
}

// Prefixes yields the fewest prefixes that cover exactly the elements first … last of an
// [IP] set, in ascending order, and so IPv4 first. With [ReadTx.Runs] it lists a whole set.
func Prefixes(first, last uint64) iter.Seq[netip.Prefix] {
	last = min(last, format.LastIP)
	return func(yield func(netip.Prefix) bool) {
		for start, freeBits := range alignedBlocks(first, min(last, FirstIPv6-1)) {
			if !yield(netip.PrefixFrom(ipv4Addr(start), 32-freeBits)) {
				return
			}
		}
		if max(first, FirstIPv6) > last {
			return
		}
		for start, freeBits := range alignedBlocks(max(first, FirstIPv6)-FirstIPv6, lastNetworkOf(last)) {
			if !yield(netip.PrefixFrom(ipv6Addr(start, 0), 64-freeBits)) {
				return
			}
		}
	}
}

// alignedBlocks cuts first … last into the fewest blocks of 2^freeBits numbers, each of which
// starts at a multiple of its size.
func alignedBlocks(first, last uint64) iter.Seq2[uint64, int] {
	return func(yield func(start uint64, freeBits int) bool) {
		for start, more := first, first <= last; more; {
			freeBits := bits.TrailingZeros64(start)
			if size := last - start + 1; size != 0 { // 0 stands for 2^64
				freeBits = min(freeBits, bits.Len64(size)-1)
			}
			end := start + (1<<freeBits - 1)
			more = yield(start, freeBits) && end < last
			start = end + 1
		}
	}
}

func networkElement(network uint64) uint64 { return FirstIPv6 + min(network, lastNetworks) }

// networkElements returns the elements of some whole networks. exact is false if those
// are only a part of the networks that share the last element.
func networkElements(from, to uint64) (first, last uint64, exact bool) {
	first, last = networkElement(from), networkElement(to)
	return first, last, from <= lastNetworks && to == lastNetworkOf(last)
}

func lastNetworkOf(x uint64) uint64 {
	if x == format.LastIP {
		return math.MaxUint64
	}
	return x - FirstIPv6
}

func halves(a netip.Addr) (network, host uint64) {
	octets := a.As16()
	return binary.BigEndian.Uint64(octets[:8]), binary.BigEndian.Uint64(octets[8:])
}

func ipv4Addr(x uint64) netip.Addr {
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], uint32(x))
	return netip.AddrFrom4(octets)
}

func ipv6Addr(network, host uint64) netip.Addr {
	var octets [16]byte
	binary.BigEndian.PutUint64(octets[:8], network)
	binary.BigEndian.PutUint64(octets[8:], host)
	return netip.AddrFrom16(octets)
}

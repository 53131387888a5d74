package item

import (
	"bytes"
	"math/bits"
	"net/netip"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/mmapcd"
)

// This file reads a field of IPv6 as the networks that it touches in an ip set. For any other
// set, IPv6 is read only so that it can be named, counted and dropped.

// groupDigits is how many digits a full group of an address has.
const groupDigits = len("2001")

// TakesIPv6 reports whether IPv6 becomes items.
func (s *Syntax) TakesIPv6() bool { return s.Universe.HasIPv6() && !s.SkipIPv6 }

// IsIPv6 reports whether an item of a set of addresses is networks of IPv6.
func (i Item) IsIPv6() bool { return i.Lo >= mmapcd.FirstIPv6 }

// IsIPv6 reports whether value is an IPv6 address, or a block or range of them,
// and nothing more.
func IsIPv6(value []byte) bool {
	_, f := parseIPv6Item(value)
	return f != Text
}

// parseIPv6Item gives the fault Text for whatever is not written as IPv6. An IPv4 address that
// is written so, as ::ffff:192.0.2.1, becomes that address.
func parseIPv6Item(value []byte) (Item, Fault) {
	if bytes.IndexByte(value, ':') < 0 {
		return Item{}, Text
	}
	if start, length, isBlock := bytes.Cut(value, []byte("/")); isBlock {
		address, ok := parseIPv6(chars.Trim(start))
		if !ok {
			return Item{}, Text
		}
		return parseIPv6Block(address, chars.Trim(length))
	}
	for _, dash := range dashes {
		if left, right, isRange := bytes.Cut(value, []byte(dash)); isRange {
			first, isFirst := parseIPv6(chars.Trim(left))
			last, isLast := parseIPv6(chars.Trim(right))
			if isFirst && isLast { // else the dash may be in a zone
				return ipv6Range(first, last)
			}
		}
	}
	if address, ok := parseIPv6(chars.Trim(value)); ok {
		return ipv6Address(address)
	}
	return Item{}, Text
}

// parseIPv6 reads one address, which may have brackets and a zone.
func parseIPv6(b []byte) (netip.Addr, bool) {
	const longest = len("[ffff:ffff:ffff:ffff:ffff:ffff:255.255.255.255%interface-name0]")
	if len(b) > longest || !hasIPv6Colons(b) {
		return netip.Addr{}, false
	}
	address, err := netip.ParseAddr(string(bytes.Trim(b, "[]")))
	return address, err == nil && !strings.ContainsAny(address.Zone(), chars.Separators)
}

// hasIPv6Colons is false for a time or a MAC address. It spares them the parser, whose errors are slow.
func hasIPv6Colons(b []byte) bool {
	colons := bytes.Count(b, []byte(":"))
	return 2 <= colons && colons <= 8 && (colons >= 6 || bytes.Contains(b, []byte("::")))
}

func ipv6Address(address netip.Addr) (Item, Fault) {
	x := mmapcd.AddrElement(address)
	return touched(x, x, address.Is4In6())
}

func ipv6Range(first, last netip.Addr) (Item, Fault) {
	switch lo, hi, exact := mmapcd.RangeElements(first, last); {
	case first.Is4In6() != last.Is4In6():
		return Item{}, MixedRange
	case lo == mmapcd.NoElement:
		return Item{}, Reversed
	default:
		return touched(lo, hi, exact)
	}
}

// parseIPv6Block reads what follows the slash: a prefix length or a netmask.
func parseIPv6Block(start netip.Addr, length []byte) (Item, Fault) {
	prefix, n := ScanDecimal(length)
	if mask, isMask := parseIPv6(length); isMask {
		prefix = 0
		for _, octet := range mask.As16() {
			prefix += uint64(bits.OnesCount8(octet))
		}
		if netip.PrefixFrom(mask, int(prefix)).Masked().Addr() != mask {
			return Item{}, GappedMask
		}
	} else if n == 0 || n < len(length) || prefix > 128 {
		return Item{}, Text
	}
	block := netip.PrefixFrom(start, int(prefix))
	if block != block.Masked() {
		return Item{}, HostBits
	}
	return touched(mmapcd.PrefixElements(block))
}

// touched returns the elements that some addresses touch. exact says that they fill them.
func touched(lo, hi uint64, exact bool) (Item, Fault) {
	if !exact {
		return Item{lo, hi}, Narrow
	}
	return Item{lo, hi}, Valid
}

// ScanPlainIPv6 is ScanPlainAddress for IPv6. It does not read a dotted ending or a zone,
// so the caller must see that the field ends there.
func ScanPlainIPv6(b []byte) (x uint64, n int) {
	n = countIPv6Bytes(b)
	address, ok := parseIPv6(b[:n])
	if !ok {
		return 0, 0
	}
	return mmapcd.AddrElement(address), n
}

// countIPv6Bytes returns how many hexadecimal digits and colons b starts with.
func countIPv6Bytes(b []byte) (n int) {
	for n < len(b) && isIPv6Byte[b[n]] {
		n++
	}
	return n
}

// isIPv6Byte is a table, since a branch on digit or letter would often be mispredicted.
var isIPv6Byte = func() (table [256]bool) {
	for c := range table {
		table[c] = c == ':' || isHexDigit(byte(c))
	}
	return table
}()

// resemblesIPv6 is true of a mistyped address or block: it starts with a full group, and has
// the colons of an address.
func resemblesIPv6(b []byte) bool {
	hasColons := bytes.Contains(b, []byte("::")) || bytes.Count(b, []byte(":")) >= 6
	return hasColons && bytes.IndexByte(b, ':') == groupDigits && countIPv6Bytes(b) > groupDigits && hasDigit(b[:groupDigits])
}

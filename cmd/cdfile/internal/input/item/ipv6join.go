package item

import (
	"bytes"
	"net/netip"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// This file makes a block or a range of an IPv6 address in free text, by what follows it.

func (m *Match) setIPv6(networks Item, f Fault) { m.Item, m.IsNarrow = networks, f == Narrow }

// joinIPv6Prefix adds the /N or the netmask that follows an address, and reports whether there is one.
func (m *Match) joinIPv6Prefix(text []byte, address netip.Addr) bool {
	rest := bytes.TrimPrefix(afterIPv6(text[m.End:]), []byte(`\`)) // as JSON may have it
	rest, hasSlash := bytes.CutPrefix(rest, []byte("/"))
	if !hasSlash && !bytes.HasPrefix(rest, []byte("ffff:")) {
		return false
	}
	rest = bytes.TrimPrefix(rest, []byte(" "))
	n := chars.CountDigits(rest)
	if n == 0 {
		n = countIPv6Bytes(rest)
	}
	block, f := parseIPv6Block(address, rest[:n])
	if f == Text || f == GappedMask || !endsPrefix(rest[n:]) {
		return false
	}
	m.End = len(text) - len(rest[n:])
	if f == HostBits {
		m.Kind = Uneven
	} else {
		m.setIPv6(block, f)
	}
	return true
}

// joinIPv6End adds the last address of a range, and reports whether there is one.
func (m *Match) joinIPv6End(text []byte, first netip.Addr) bool {
	rest := afterIPv6(text[m.End:])
	afterDash, ok := bytes.CutPrefix(rest, []byte("-"))
	if !ok {
		if afterDash, ok = bytes.CutPrefix(rest, []byte("–")); !ok {
			return false
		}
	}
	blanks := skipBlanks(afterDash, 0)
	rest = bytes.TrimPrefix(afterDash[blanks:], []byte("["))
	last, n := scanIPv6(rest)
	if n == 0 {
		return false
	}
	rest = rest[n:]
	hasPort := bytes.HasPrefix(rest, []byte("]:")) // so the dash is between the ends of a connection
	networks, f := ipv6Range(first, last)
	switch {
	case f == MixedRange || blanks > 0 && followsProxy(rest) || hasPort:
		return false
	case f == Reversed:
		m.Kind = Uneven
	default:
		m.setIPv6(networks, f)
		m.End = len(text) - len(rest)
	}
	return true
}

// afterIPv6 passes the zone, the closing bracket and the blanks that may follow an address.
func afterIPv6(rest []byte) []byte {
	if zone, ok := bytes.CutPrefix(rest, []byte("%")); ok {
		rest = bytes.TrimLeftFunc(zone, isWordRune)
	}
	rest = bytes.TrimPrefix(rest, []byte("]"))
	return rest[skipBlanks(rest, 0):]
}

package item

import (
	"bytes"
	"net/netip"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// An IPv6Finder is a Finder for IPv6. Every such address has two colons together, or six close
// to each other. Looking only at the places of the colons lets the times in a log pass at little cost.
//
// It leaves ::ffff:192.0.2.1 to the Finder, which reads the dotted part.
type IPv6Finder struct {
	text   []byte
	line   int   // where the current one starts
	next   Match // counted from the start of the text; it starts at the end if there is none
	read   int   // where the last word that was judged ends
	colons chars.Cursor
}

// Reset starts at the first line of a text.
func (f *IPv6Finder) Reset(text []byte) {
	f.text, f.line, f.read = text, 0, 0
	f.colons.Reset(text, ':')
	f.findNext()
}

// Skip moves on to the line that starts n bytes further.
func (f *IPv6Finder) Skip(n int) { f.line += n }

// HasBefore reports whether the next match starts before a place in the current line.
func (f *IPv6Finder) HasBefore(limit int) bool { return f.next.Start < f.line+limit }

// Take returns the next match, with its place in the current line.
func (f *IPv6Finder) Take() Match {
	m := f.next
	m.Start, m.End = m.Start-f.line, m.End-f.line
	f.findNext()
	return m
}

func (f *IPv6Finder) findNext() {
	const widestGap, fewestColons = len(":ffff"), 6
	previous, run := -2*widestGap, 0
	for at := f.colons.Next(); at < len(f.text); at = f.colons.Next() {
		gap := at - previous
		previous = at
		run++
		if gap > widestGap {
			run = 1
		}
		if (gap == 1 || run >= fewestColons) && at >= f.read && f.readWord(at) {
			return
		}
	}
	f.next = Match{Start: len(f.text)}
}

// readWord judges the digits and colons around text[colon], and reports whether they are a match.
func (f *IPv6Finder) readWord(colon int) bool {
	text, start := f.text, colon
	for start > f.read && isIPv6Byte[text[start-1]] {
		start--
	}
	f.read = colon + countIPv6Bytes(text[colon:])
	label, isClear := labelLength(text[:start], text[start:f.read])
	if !isClear {
		f.next = Match{Start: start, End: f.read, Kind: Lookalike}
		return true
	}
	start += label
	start += numberingLength(text[start:f.read])
	address, n := scanIPv6(text[start:])
	word := text[start : start+n]
	isDotted := bytes.IndexByte(word, '.') >= 0
	switch {
	case n == 0:
		f.next = Match{Start: start, End: f.read, Kind: Lookalike}
		return resemblesIPv6(text[start:f.read])
	case startsWithPairs(word), isDotted && (address.Is4In6() || label > 0):
		return false
	}
	m := &f.next
	*m = Match{Start: start, End: start + n, Kind: Whole}
	m.setIPv6(ipv6Address(address))
	switch {
	case m.joinIPv6Prefix(text, address), m.joinIPv6End(text, address):
	case mayBeCode(word):
		m.Kind = Lookalike
		return hasDigit(word) || bytes.IndexByte(word, ':') == groupDigits // a::b is not worth a note
	case word[n-1] == ':' && bytes.HasPrefix(text[m.End:], []byte("*")):
		m.Kind, m.End = Pattern, m.End+1
	}
	f.read = max(f.read, m.End)
	return true
}

// labelLength returns how much of a word belongs to the text before it, as the "c:" of
// src:2001:db8::1 does. It is not clear if that part could also be the first group of an address
// that touches some text, as in n2001:db8::1.
func labelLength(before, word []byte) (n int, isClear bool) {
	colon := bytes.IndexByte(word, ':')
	switch {
	case touchesBefore(before) || colon > groupDigits:
		return colon + 1, colon < groupDigits || !isPublicGroup(word[colon-groupDigits:colon])
	case colon == 0 && !bytes.HasPrefix(word, []byte("::")):
		return 1, true
	}
	return 0, true
}

// numberingLength returns how much of a word stands before a public address, as the line number
// that grep puts in 12:2001:db8::1. The whole word may be valid too, but in a part of IPv6 that
// nobody has been given.
func numberingLength(word []byte) (n int) {
	for group := range bytes.SplitSeq(word, []byte(":")) {
		isLocal := len(group) == groupDigits && group[0]|0x20 == 'f'
		switch {
		case len(group) == 0 || isLocal:
			return 0
		case !isPublicGroup(group):
			n += len(group) + 1
		case n > 0 && startsWithIPv6(word[n:]):
			return n
		default:
			return 0
		}
	}
	return 0
}

func startsWithIPv6(b []byte) bool {
	_, n := scanIPv6(b)
	return n > 0
}

// isPublicGroup reports whether a group starts an address in 2000::/3, where all public ones are.
func isPublicGroup(group []byte) bool {
	return len(group) == groupDigits && (group[0] == '2' || group[0] == '3')
}

// scanIPv6 reads the address that b starts with, among other words. n is 0 if it starts with none.
func scanIPv6(b []byte) (address netip.Addr, n int) {
	n = countIPv6Bytes(b)
	lastGroup := bytes.LastIndexByte(b[:n], ':') + 1
	if n < len(b) && b[n] == '.' {
		_, dotted, _ := scanAddress(b[lastGroup:])
		n = max(n, lastGroup+dotted)
	}
	if next, _ := utf8.DecodeRune(b[n:]); isWordRune(next) {
		if chars.IsDigit(b[lastGroup]) {
			return netip.Addr{}, 0
		}
		n = lastGroup // a word follows the colon, as in 2001:db8::1:domain
		if bytes.HasSuffix(b[:n], []byte("::")) {
			return netip.Addr{}, 0
		}
	}
	if address, ok := parseIPv6(b[:n]); ok {
		return address, n
	}
	// The address may be followed by a port, by the colon of a message, or by both.
	word := bytes.TrimSuffix(b[:n], []byte(":"))
	if address, ok := parseIPv6(word); ok {
		return address, len(word)
	}
	if colon := bytes.LastIndexByte(word, ':'); colon > 0 && chars.AllDigits(word[colon+1:]) {
		if address, ok := parseIPv6(word[:colon]); ok {
			return address, colon
		}
	}
	return netip.Addr{}, 0
}

// startsWithPairs reports whether the first three groups have two digits each. So do a time that
// has two colons after it, and a MAC address of eight bytes. No address that is in use does.
func startsWithPairs(word []byte) bool {
	return len(word) > 8 && word[2] == ':' && word[5] == ':' && word[8] == ':' && bytes.Count(word[:9], []byte(":")) == 3
}

// mayBeCode is true of the valid addresses that are more often two names in a program, such as
// f64::E and Face::add. An address that is in use starts with a letter only in a full group, and
// has a digit unless it is a private one in fd00::/8.
func mayBeCode(word []byte) bool {
	if bytes.Count(word, []byte(":")) > 2 {
		return false
	}
	if chars.IsLetter(word[0]) && bytes.IndexByte(word, ':') < groupDigits {
		return true
	}
	return !hasDigit(word) && !bytes.EqualFold(word[:2], []byte("fd"))
}

func hasDigit(b []byte) bool { return bytes.ContainsAny(b, "0123456789") }

// endsIPv6 reports whether the dotted address at text[start:] is the end of an
// IPv6 address that is not just that address mapped, as in 64:ff9b::192.0.2.1.
func endsIPv6(text []byte, start int) bool {
	before := bytes.TrimRight(text[:start], "0123456789abcdefABCDEF:")
	address, ok := parseIPv6(text[len(before):])
	return ok && !address.Is4In6() && !touchesBefore(before) && !startsWithPairs(text[len(before):])
}

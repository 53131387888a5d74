// Package item turns one field into a number, an address or a range, or says why
// it is none. It knows nothing of rows.
package item

import (
	"bytes"
	"errors"
	"math"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/mmapcd"
)

// An Item is the elements Lo … Hi.
type Item struct{ Lo, Hi uint64 }

// NoAddress is what PassIPv6 makes of IPv6.
var NoAddress = Item{mmapcd.NoElement, mmapcd.NoElement}

// A Syntax says how items are written.
type Syntax struct {
	Universe mmapcd.Universe
	// Bounded is for items that change a set. It makes one outside the universe an
	// error, and also one that covers only a part of an IPv6 network.
	Bounded bool
	// Thousands is the separator that numbers may have: , . ' or a space.
	Thousands byte
	// Argument allows 2^40 and 1e12, which in a file would suggest rounding.
	Argument bool
	// PassIPv6 makes IPv6 that is not taken an item that no set of addresses holds,
	// rather than an error.
	PassIPv6 bool
	// SkipIPv6 says that IPv6 is to be dropped, so even an ip set does not take it.
	SkipIPv6 bool
}

// dashes are what may stand between the ends of a range.
var dashes = [...]string{"-", "–", "−"}

// ParseArgument reads one item: an element, a range A-B or a CIDR block.
func (s Syntax) ParseArgument(arg string) (Item, error) {
	value := chars.Clean([]byte(arg))
	item, f := s.Admit(value)
	if f != Valid {
		return Item{}, errors.New(s.Explain(f, value))
	}
	return item, nil
}

// Admit is Parse with the check against the universe. With the fault Narrow, the item
// is the whole networks that value touches.
func (s Syntax) Admit(value []byte) (Item, Fault) {
	item, f := s.parse(value)
	switch {
	case f == Valid && s.Bounded && (item.Lo < s.Universe.First || item.Hi > s.Universe.Last):
		f = Outside
	case f == Narrow && !s.Bounded:
		f = Valid
	case f == IPv6 && s.PassIPv6 && s.Universe.IPv4:
		return NoAddress, Valid
	}
	return item, f
}

// Parse reads an element, a range or a block, whether or not the universe has it.
func (s Syntax) Parse(value []byte) (Item, Fault) {
	item, f := s.parse(value)
	if f == Narrow {
		f = Valid
	}
	return item, f
}

func (s Syntax) parse(value []byte) (Item, Fault) {
	if len(value) == 0 {
		return Item{}, Empty
	}
	if s.TakesIPv6() {
		if item, f := parseIPv6Item(value); f != Text {
			return item, f
		}
	}
	x, f := s.Element(value)
	if f != Text {
		return Item{x, x}, f
	}
	for _, dash := range dashes {
		if left, right, ok := bytes.Cut(value, []byte(dash)); ok {
			if item, f := s.parseRange(chars.Trim(left), chars.Trim(right)); f != Text {
				return item, f
			}
		}
	}
	if address, length, ok := bytes.Cut(value, []byte("/")); ok {
		if item, f := s.parseBlock(chars.Trim(address), chars.Trim(length)); f != Text {
			return item, f
		}
	}
	return Item{}, s.diagnose(value)
}

// IsPlainlyText is a quick test for a word, a date, a time or an amount, and in a set
// of addresses for a number. It may be true of a typo. value must not be empty.
func (s *Syntax) IsPlainlyText(value []byte) bool {
	if s.TakesIPv6() && hasIPv6Colons(value) {
		return false
	}
	if chars.IsLetter(value[0]) {
		return true
	}
	n := chars.CountDigits(value)
	if s.Universe.IPv4 {
		return n > 0 && (n > 3 || n == len(value) || value[n] != '.' || len(value) < len("0.0.0.0"))
	}
	return n > 0 && n+1 < len(value) && !mayGoOnNumber(value[n:])
}

// mayGoOnNumber judges what follows the first digits of a value.
func mayGoOnNumber(rest []byte) bool {
	switch rest[0] {
	case ':', '/':
		return false
	case '.':
		return rest[len(rest)-1] == '0'
	case '-':
		return len(rest) < 4 || rest[3] != '-' && bytes.Count(rest, []byte("-")) == 1
	}
	return len(rest) < len("ffffffffffffffffffffffff") // no element is as long as a UUID
}

// Element reads one number or address. For IPv6 it returns the network.
func (s Syntax) Element(value []byte) (uint64, Fault) {
	address, f := parseAddress(value)
	if f == Text && s.TakesIPv6() {
		if long, ok := parseIPv6(value); ok {
			return mmapcd.AddrElement(long), Valid
		}
	}
	if s.Universe.IPv4 {
		if f == Text && chars.AllDigits(value) {
			f = BareInteger
		}
		return address, f
	}
	x, g := s.ParseNumber(bytes.TrimPrefix(value, []byte("+")))
	if g == Text && f != Text {
		g = AddressForNumber
	}
	return x, g
}

func (s Syntax) parseRange(left, right []byte) (Item, Fault) {
	lo, f := s.Element(left)
	hi, g := s.Element(right)
	switch {
	case len(left) == 0 && g.Numeric() && !s.Universe.IPv4:
		return Item{}, Negative
	case f == Text || g == Text || f == Valid && g == BareInteger:
		return Item{}, Text
	case s.TakesIPv6() && max(lo, hi) >= mmapcd.FirstIPv6: // parseIPv6Item has taken those with two such ends
		return Item{}, MixedRange
	case f == Valid && g == Valid && lo > hi:
		return Item{}, Reversed
	}
	return Item{lo, hi}, max(f, g)
}

// parseBlock reads an address, and a prefix length or a netmask.
func (s Syntax) parseBlock(start, length []byte) (Item, Fault) {
	address, f := parseAddress(start)
	prefix, ok := parsePrefix(length, bytes.IndexByte(start, ':') >= 0)
	switch {
	case f != Text && s.Universe.IPv4 && isGappedMask(length):
		return Item{}, GappedMask
	case f == Text || !ok:
		return Item{}, Text
	case !s.Universe.IPv4:
		return Item{}, AddressForNumber
	}
	block, starts := blockAt(address, prefix)
	if f == Valid && !starts {
		f = HostBits
	}
	return block, f
}

// diagnose tells other text from a near miss.
func (s Syntax) diagnose(value []byte) Fault {
	if IsIPv6(value) {
		return IPv6
	}
	if bare := bytes.Trim(value, `[]{}()"`); len(bare) < len(value) {
		if _, f := s.Element(bytes.Trim(bare, "'")); f == Valid {
			return Typo
		}
	}
	if s.TakesIPv6() && resemblesIPv6(value) && !bytes.ContainsAny(value, chars.Separators) {
		return Typo
	}
	if s.Universe.IPv4 {
		return diagnoseAddress(value)
	}
	if digits, letters, _ := chars.Census(value); chars.IsDigit(value[0]) && letters == 1 && digits == len(value)-1 {
		return Typo
	}
	return Text
}

func diagnoseAddress(value []byte) Fault {
	if _, n := scanShortRange(value); n == len(value) {
		return ShortRange
	}
	if d := scanDotted(value); d.length == len(value) && d.isWildcard() && bytes.ContainsRune(value, '*') {
		return Wildcard
	}
	digits, letters, dots := chars.Census(value)
	others := len(value) - digits - letters - dots
	isDotted := dots >= 3 || dots == 2 && len(value) > 10
	if isDotted && digits > 2*letters && others <= 1 && !bytes.ContainsAny(value, chars.Separators) {
		return Typo
	}
	return Text
}

// AllowedRange returns the elements that Admit accepts.
func (s Syntax) AllowedRange() Item {
	if s.Bounded {
		return Item{s.Universe.First, s.Universe.Last}
	}
	return Item{0, math.MaxUint64}
}

package input

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"

	"github.com/cdfile/cdfile/mmapcd"
)

// An Item is the elements Lo … Hi.
type Item struct{ Lo, Hi uint64 }

// A Syntax says how items are written.
type Syntax struct {
	Universe mmapcd.Universe
	// Bounded makes an item outside the universe an error.
	Bounded bool
	// Thousands is the separator that numbers may have: , . ' or a space.
	Thousands byte
	// Argument allows 2^40 and 1e12, which in a file would suggest rounding.
	Argument bool
}

// Parse reads one item: an element, a range A-B or a CIDR block.
func (s Syntax) Parse(arg string) (Item, error) {
	value := clean([]byte(arg))
	item, f := s.item(value)
	if f != valid {
		return Item{}, errors.New(s.explain(f, value))
	}
	return item, nil
}

// item is parse with the check against the universe.
func (s Syntax) item(value []byte) (Item, fault) {
	item, f := s.parse(value)
	if f == valid && s.Bounded && (item.Lo < s.Universe.First || item.Hi > s.Universe.Last) {
		f = outside
	}
	return item, f
}

func (s Syntax) parse(value []byte) (Item, fault) {
	if len(value) == 0 {
		return Item{}, empty
	}
	x, f := s.element(value)
	if f != text {
		return Item{x, x}, f
	}
	for _, dash := range [...]string{"-", "–", "−"} {
		if left, right, ok := bytes.Cut(value, []byte(dash)); ok {
			if item, f := s.parseRange(trim(left), trim(right)); f != text {
				return item, f
			}
		}
	}
	if address, length, ok := bytes.Cut(value, []byte("/")); ok {
		if item, f := s.parseBlock(address, length); f != text {
			return item, f
		}
	}
	return Item{}, s.diagnose(value)
}

func (s Syntax) element(value []byte) (uint64, fault) {
	address, f := parseAddress(value)
	if s.Universe.IPv4 {
		if f == text && allDigits(value) {
			f = bareInteger
		}
		return address, f
	}
	x, g := s.parseNumber(bytes.TrimPrefix(value, []byte("+")))
	if g == text && f != text {
		g = addressForNumber
	}
	return x, g
}

func (s Syntax) parseRange(left, right []byte) (Item, fault) {
	lo, f := s.element(left)
	hi, g := s.element(right)
	switch {
	case len(left) == 0 && g.numeric() && !s.Universe.IPv4:
		return Item{}, negative
	case f == text || g == text:
		return Item{}, text
	case f == valid && g == valid && lo > hi:
		return Item{}, reversed
	}
	return Item{lo, hi}, max(f, g)
}

func (s Syntax) parseBlock(start, length []byte) (Item, fault) {
	address, f := parseAddress(start)
	prefix, n := scanDecimal(length)
	switch {
	case f == text || n == 0 || n < len(length) || prefix > 32:
		return Item{}, text
	case !s.Universe.IPv4:
		return Item{}, addressForNumber
	}
	hostMask := uint64(math.MaxUint32) >> prefix
	if f == valid && address&hostMask != 0 {
		f = hostBits
	}
	return Item{address, address | hostMask}, f
}

// diagnose tells other text from a near miss.
func (s Syntax) diagnose(value []byte) fault {
	if bytes.Count(value, []byte(":")) >= 2 && len(value) < 64 {
		address, _, _ := strings.Cut(strings.Trim(string(value), "[]"), "/")
		if _, err := netip.ParseAddr(address); err == nil {
			return ipv6
		}
	}
	if bare := bytes.Trim(value, `[]{}()"`); len(bare) < len(value) {
		if _, f := s.element(bare); f == valid {
			return typo
		}
	}
	digits, letters, dots := census(value)
	others := len(value) - digits - letters - dots
	if s.Universe.IPv4 && digits > 2*letters && others <= 1 && (dots >= 3 || dots == 2 && len(value) > 10) && !bytes.ContainsAny(value, separators) {
		return typo
	}
	if !s.Universe.IPv4 && isDigit(value[0]) && letters == 1 && others+dots == 0 {
		return typo
	}
	return text
}

func census(value []byte) (digits, letters, dots int) {
	for _, c := range value {
		switch {
		case isDigit(c):
			digits++
		case isLetter(c):
			letters++
		case c == '.':
			dots++
		}
	}
	return digits, letters, dots
}

// ParseNumber reads a whole number in any form that an argument may have.
func ParseNumber(arg string) (uint64, error) {
	x, f := Syntax{Argument: true}.parseNumber([]byte(arg))
	if f != valid {
		return 0, errors.New("expected a whole number, such as 25 or 1e6")
	}
	return x, nil
}

// ParseUniverse reads N (for 1 … N), a range, a CIDR block or "ipv4".
func ParseUniverse(arg string) (mmapcd.Universe, error) {
	if strings.EqualFold(arg, "ipv4") {
		arg = "0.0.0.0/0"
	}
	s, value := Syntax{Argument: true}, clean([]byte(arg))
	item, f := s.parse(value)
	if f == addressForNumber {
		s.Universe.IPv4 = true
		item, f = s.parse(value)
	}
	if _, alone := s.element(value); alone == valid && s.Universe.IPv4 {
		f = text
	} else if alone == valid {
		item.Lo = 1
	}
	switch {
	case f == reversed || f == hostBits || f == octalOctet:
		return mmapcd.Universe{}, fmt.Errorf("the universe %s", s.explain(f, value))
	case f == overflow || f == valid && item.Hi-item.Lo == math.MaxUint64 && item.Hi > 0:
		return mmapcd.Universe{}, fmt.Errorf("%w: %s needs more than 64 bits", mmapcd.ErrTooLarge, Quote(value))
	case f != valid || item.Lo > item.Hi:
		return mmapcd.Universe{}, fmt.Errorf("%s is not a universe; expected a size of at least 1 (1000000, 1e12, 2^40), a range A-B, ipv4 or a CIDR block", Quote(value))
	}
	return mmapcd.Universe{First: item.Lo, Last: item.Hi, IPv4: s.Universe.IPv4}, nil
}

package input

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

// ParseNumber reads a whole number in any form that an argument may have.
func ParseNumber(arg string) (uint64, error) {
	x, f := Syntax{Argument: true}.ParseNumber([]byte(arg))
	if f != item.Valid {
		return 0, errors.New("expected a whole number, such as 25 or 1e6")
	}
	return x, nil
}

// ReadArgument reads the item in an argument. It returns none for IPv6 to skip.
func (o Options) ReadArgument(number int, arg string) (items []Item, err error) {
	o.Argument = true
	parsed, err := o.ParseArgument(arg)
	isIPv6 := o.Universe.IPv4 && item.IsIPv6(chars.Clean([]byte(arg))) && (err != nil || parsed == item.NoAddress)
	if kind, isPassed := o.ipv6Kind(); isIPv6 && isPassed && o.Account != nil {
		o.Account.add(kind, 1, []byte(arg), fmt.Sprintf("argument %d", number))
	}
	switch {
	case isIPv6 && o.SkipIPv6:
		return nil, nil
	case isIPv6 && err != nil:
		return nil, fmt.Errorf("%w; %s", err, advice.SkipIPv6Advice)
	case err != nil:
		return nil, err
	}
	return []Item{parsed}, nil
}

// ParseUniverse reads N (for 1 … N), a range, a CIDR block, "ipv4" or "uint64".
func ParseUniverse(arg string) (mmapcd.Universe, error) {
	switch strings.ToLower(arg) {
	case "ipv4":
		arg = "0.0.0.0/0"
	case "uint64":
		arg = "0-0xffffffffffffffff"
	}
	s, value := Syntax{Argument: true}, chars.Clean([]byte(arg))
	parsed, f := s.Parse(value)
	if f == item.AddressForNumber || bytes.Count(value, []byte(".")) == 6 { // two addresses may pass for grouped digits
		s.Universe.IPv4 = true
		parsed, f = s.Parse(value)
	}
	if _, alone := s.Element(value); alone == item.Valid && s.Universe.IPv4 {
		f = item.Text
	} else if alone == item.Valid {
		parsed.Lo = 1
	}
	switch {
	case f == item.Reversed || f == item.HostBits || f == item.OctalOctet:
		return mmapcd.Universe{}, fmt.Errorf("the universe %s", s.Explain(f, value))
	case f == item.Overflow:
		return mmapcd.Universe{}, fmt.Errorf("the universe is too large: %s needs more than 64 bits; the largest is uint64, which is 0 to 2^64-1", chars.Quote(value))
	case f != item.Valid || parsed.Lo > parsed.Hi:
		return mmapcd.Universe{}, fmt.Errorf("%s is not a universe; expected a size of at least 1 (1000000, 1e12, 2^40), a range A-B, uint64, ipv4, a CIDR block or text", chars.Quote(value))
	}
	return mmapcd.Universe{First: parsed.Lo, Last: parsed.Hi, IPv4: s.Universe.IPv4}, nil
}

package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

// A universe is what the argument UNIVERSE names: the elements of a set, and
// whether they are the fingerprints of a text set.
type universe struct {
	mmapcd.Universe
	text        bool
	ignoresCase bool // only if text is set
}

func universeOf(s *mmapcd.Set) universe { return universe{s.Universe(), s.IsText(), s.IgnoresCase()} }

var errCaseNeedsText = errors.New("--ignore-case is for a text set, and no other has letters")

func parseUniverse(arg string) (*universe, error) {
	if strings.EqualFold(arg, "text") {
		return &universe{Universe: mmapcd.Universe{Last: math.MaxUint64}, text: true}, nil
	}
	u, err := parseElements(arg)
	return &universe{Universe: u}, err
}

// parseElements reads N (for 1 … N), a range, a CIDR block, "ip", "ipv4" or "uint64".
func parseElements(arg string) (mmapcd.Universe, error) {
	switch strings.ToLower(arg) {
	case "ip":
		return mmapcd.IPUniverse(), nil
	case "ipv4":
		arg = "0.0.0.0/0"
	case "uint64":
		arg = "0-0xffffffffffffffff"
	}
	s, value := item.Syntax{Argument: true}, chars.Clean([]byte(arg))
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
	case f == item.IPv6 || strings.EqualFold(arg, "ipv6"):
		return mmapcd.Universe{}, fmt.Errorf("%s is not a universe; the one for IPv6 is ip, which holds IPv4 too", chars.Quote(value))
	case f == item.Overflow:
		return mmapcd.Universe{}, fmt.Errorf("the universe is too large: %s needs more than 64 bits; the largest is uint64, which is 0 to 2^64-1", chars.Quote(value))
	case f != item.Valid || parsed.Lo > parsed.Hi:
		return mmapcd.Universe{}, fmt.Errorf("%s is not a universe; expected a size of at least 1 (1000000, 1e12, 2^40), a range A-B, uint64, ip, ipv4, a CIDR block or text", chars.Quote(value))
	}
	return mmapcd.Universe{First: parsed.Lo, Last: parsed.Hi, IPv4: s.Universe.IPv4}, nil
}

func (u universe) String() string {
	switch {
	case u.ignoresCase:
		return "text (ignoring case)"
	case u.text:
		return "text"
	}
	return u.Universe.String()
}

// notationOf returns the universe in whose notation the members of several sets are printed. That
// is the first set's, unless another can have IPv6.
func notationOf(sets ...*mmapcd.Set) mmapcd.Universe {
	if slices.ContainsFunc(sets, func(s *mmapcd.Set) bool { return s.Universe().HasIPv6() }) {
		return mmapcd.IPUniverse()
	}
	return sets[0].Universe()
}

// options returns those that give a new set this universe.
func (u universe) options() []mmapcd.Option {
	switch {
	case u.ignoresCase:
		return []mmapcd.Option{mmapcd.IgnoreCase()}
	case u.text:
		return []mmapcd.Option{mmapcd.Text()}
	case u.HasIPv6():
		return []mmapcd.Option{mmapcd.IP()}
	case u.IPv4:
		return []mmapcd.Option{mmapcd.First(u.First), mmapcd.IPv4()}
	case u.Size() == 0:
		return []mmapcd.Option{mmapcd.Uint64()}
	}
	return []mmapcd.Option{mmapcd.First(u.First)}
}

// needMembers refuses a text set, for a command that prints members or takes a
// range of them.
func (c *call) needMembers(s *mmapcd.Set) error {
	if s.IsText() {
		return fmt.Errorf("%s is a text set, which keeps fingerprints and not the text, so it has no members to print and no order; 'cdfile filter' picks its keys out of a list", c.path)
	}
	return nil
}

// readingMembers is reading, for such a command.
func (c *call) readingMembers(use func(*mmapcd.Set) error) error {
	return c.reading(func(s *mmapcd.Set) error {
		if err := c.needMembers(s); err != nil {
			return err
		}
		return use(s)
	})
}

package item

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/mmapcd"
)

// A Fault is the reason why a piece of text is no item.
type Fault uint8

const (
	Valid Fault = iota

	// These do not look like an attempt at an element.
	Empty
	Text
	Fraction
	BareInteger
	AddressForNumber

	// These do, so a row or a column of them is data.
	Typo
	Negative
	Overflow
	Reversed
	Grouped
	Rounded
	IPv6
	OctalOctet
	ShortRange
	Wildcard
	GappedMask
	HostBits
	MixedRange
	Narrow // IPv6 that covers only a part of a network
	Outside
)

// Numeric reports whether the text is an element or an attempt at one.
func (f Fault) Numeric() bool { return f == Valid || f >= Typo }

// Explain says what is wrong with value. Flags that may settle it are for the
// caller to suggest, who can try them.
func (s Syntax) Explain(f Fault, value []byte) string {
	v := chars.Quote(value)
	switch f {
	case Empty:
		return "the value is missing; " + s.Allowed()
	case Fraction:
		return v + " is not a whole number; " + s.Allowed()
	case BareInteger:
		return v + s.explainBareInteger()
	case AddressForNumber:
		return v + " is an address, but this set holds numbers; 'cdfile create FILE ipv4' makes a set of addresses"
	case Negative:
		return v + " is negative; " + s.Allowed()
	case Overflow:
		return v + " is too large for 64 bits; " + s.Allowed()
	case Reversed:
		return v + " is a reversed range; write the smaller end first"
	case Grouped:
		return v + s.explainGroups(GroupMark(value))
	case Rounded:
		return v + " is in scientific notation, so a spreadsheet may have rounded it; export the column as text, with all its digits"
	case IPv6:
		return v + s.explainIPv6()
	case MixedRange:
		return v + " has one end in IPv4 and the other in IPv6; write a range for each"
	case Narrow:
		return v + s.explainNarrow(value)
	case OctalOctet:
		return v + " has a leading zero, which some programs read as octal; write the address without it"
	case ShortRange:
		whole, _ := scanShortRange(value)
		return fmt.Sprintf("%s is a range with a short end; write it in full, as %s-%s", v, s.Universe.Append(nil, whole.Lo), s.Universe.Append(nil, whole.Hi))
	case Wildcard:
		return v + " has a wildcard; write a block or a range, such as 192.0.2.0/24 for 192.0.2.*"
	case GappedMask:
		return v + " has a netmask with a gap, so it is not one block; write each of its blocks"
	case HostBits:
		return v + " is not the start of its block; write the block's first address, or the address alone"
	case Outside:
		return s.explainOutside(value)
	}
	return s.explainText(value)
}

func (s Syntax) explainBareInteger() string {
	if s.Universe.HasIPv6() {
		return " is a number, but this set holds IP addresses; if it stands for IPv4, insert it into a set of numbers, convert that with 'cdfile copy --universe ipv4', and add it with 'cdfile union'"
	}
	return " is a number, but this set holds IPv4 addresses; if it stands for one, insert it into a set of numbers, and add that with 'cdfile union'"
}

// IPSetAdvice ends a message about IPv6 that an ipv4 set has not taken.
const IPSetAdvice = "an ip set holds IPv6 too: make one with --create ip, or convert with 'cdfile copy FILE FILE --universe ip --force'"

func (s Syntax) explainIPv6() string {
	if s.Universe.IPv4 {
		return " is IPv6, but this set holds only IPv4; " + IPSetAdvice
	}
	return " is IPv6, but this set holds numbers; 'cdfile create FILE ip' makes a set of IPv4 and IPv6"
}

func (s Syntax) explainNarrow(value []byte) string {
	switch networks, _ := s.Parse(value); {
	case networks.Lo < networks.Hi:
		return " starts or ends inside a network, and an ip set holds only whole ones; --widen takes every network that it touches"
	case networks.Lo == s.Universe.Last:
		return fmt.Sprintf(" is a part of %s, which an ip set holds only as a whole; --widen takes all of that", mmapcd.ElementPrefix(networks.Lo))
	case bytes.HasSuffix(value, []byte("::")):
		return fmt.Sprintf(" has no prefix length, so it is one address, and narrower than /64; if it starts a block, give that whole; --widen takes only %s", mmapcd.ElementPrefix(networks.Lo))
	default:
		return fmt.Sprintf(" is narrower than /64, the smallest network that an ip set holds; --widen takes all of %s", mmapcd.ElementPrefix(networks.Lo))
	}
}

func (s Syntax) explainText(value []byte) string {
	v := chars.Quote(value)
	switch {
	case s.Universe.HasIPv6():
		return v + " is not an IP address; " + s.Allowed()
	case s.Universe.IPv4:
		return v + " is not an IPv4 address; " + s.Allowed()
	case IsKeyText(value) && len(value) <= 16:
		return v + " is not a number; if it is hexadecimal, write 0x before it; " + TextSetAdvice
	case IsKeyText(value):
		return v + " is not a number; " + TextSetAdvice
	}
	return v + " is not a number; " + s.Allowed()
}

func (s Syntax) explainGroups(mark byte) string {
	switch {
	case s.Argument:
		return " could be one number or several; write one without separators, or several as separate arguments"
	case mark == '.':
		return " could have a decimal point or a thousands separator"
	case mark == '\'':
		return " has separators"
	}
	return " could be one number or several"
}

func (s Syntax) explainOutside(value []byte) string {
	message := fmt.Sprintf("%s is outside the universe %s", chars.Quote(value), s.Universe)
	if item, _ := s.Parse(value); item.Lo == 0 && s.Universe.First == 1 && !s.Universe.IPv4 {
		message += fmt.Sprintf("; 'cdfile create FILE 0-%d' makes a set that holds 0", s.Universe.Last)
	}
	return message
}

// TextSetAdvice ends a message about values for which IsKeyText is true.
const TextSetAdvice = "a text set, made with --create text, takes UUIDs and hashes"

// IsKeyText reports whether value looks like a UUID, or a hash in hexadecimal.
func IsKeyText(value []byte) bool {
	value = bytes.Trim(value, "{}") // as Windows writes a UUID
	if len(value) == 36 && value[8] == '-' && value[13] == '-' && value[18] == '-' && value[23] == '-' {
		value = bytes.ReplaceAll(value, []byte("-"), nil)
	} else if chars.AllDigits(value) {
		return false
	}
	return len(value) >= 8 && !slices.ContainsFunc(value, func(c byte) bool { return !isHexDigit(c) })
}

// Allowed says what an item may be.
func (s Syntax) Allowed() string {
	if s.Universe.HasIPv6() {
		return "expected an address, a range A-B or a CIDR block, of IPv4 or IPv6"
	}
	if s.Universe.IPv4 {
		return fmt.Sprintf("expected an address, a range A-B or a CIDR block within %s", s.Universe)
	}
	return fmt.Sprintf("expected a number or a range A-B within %s", s.Universe)
}

// IsMissing reports whether a value is what some program writes in place of none.
func IsMissing(v []byte) bool {
	return slices.Contains([]string{"null", "none", "nil", "nan", "na", "<na>", "n/a", `\n`}, strings.ToLower(string(v)))
}

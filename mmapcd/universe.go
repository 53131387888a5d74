package mmapcd

import (
	"fmt"
	"math"
	"math/bits"
	"strconv"

	"github.com/cdfile/cdfile/format"
)

// A Universe is the elements that a set can hold: First … Last.
type Universe struct {
	First, Last uint64
	IPv4        bool // whether those below 2^32 stand for IPv4 addresses; see also [Universe.HasIPv6]
}

func universeOf(d format.Description) Universe {
	return Universe{First: d.First, Last: d.Last(), IPv4: d.Notation == format.IPv4 || d.Notation == format.IP}
}

// Size returns the number of elements, modulo 2^64: for the universe of [Uint64]
// it is 0, which is also what [Create] takes for it.
func (u Universe) Size() uint64 { return u.Last - u.First + 1 }

// Contains reports whether x is one of the elements.
func (u Universe) Contains(x uint64) bool { return u.First <= x && x <= u.Last }

// Append appends x as text: dotted if it stands for an IPv4 address, as 2001:db8::/64 if
// it stands for an IPv6 network, and otherwise in decimal.
func (u Universe) Append(text []byte, x uint64) []byte {
	if u.HasIPv6() && FirstIPv6 <= x && x <= u.Last {
		return ElementPrefix(x).AppendTo(text)
	}
	if !u.IPv4 || x > math.MaxUint32 {
		return strconv.AppendUint(text, x, 10)
	}
	for shift := 24; shift > 0; shift -= 8 {
		text = append(strconv.AppendUint(text, x>>shift&255, 10), '.')
	}
	return strconv.AppendUint(text, x&255, 10)
}

// String returns the universe as "First-Last", or "ip" for [IPUniverse].
func (u Universe) String() string {
	if u.HasIPv6() {
		return "ip"
	}
	return string(u.Append(append(u.Append(nil, u.First), '-'), u.Last))
}

// check returns an error unless lo … hi is a range of elements.
func (u Universe) check(lo, hi uint64) error {
	if lo > hi {
		return fmt.Errorf("%w: %s-%s is reversed", ErrOutOfRange, u.Append(nil, lo), u.Append(nil, hi))
	}
	for _, x := range [...]uint64{lo, hi} {
		if !u.Contains(x) {
			return u.errOutside(u, x)
		}
	}
	return nil
}

// errOutside returns the error for an x that is no element. It writes x as the universe notation does.
func (u Universe) errOutside(notation Universe, x uint64) error {
	return fmt.Errorf("%w: %s is outside the universe %s", ErrOutOfRange, notation.Append(nil, x), u)
}

// checkWindow returns an error unless each set bit j makes x+j an element.
func (u Universe) checkWindow(x, window uint64) error {
	if window == 0 {
		return nil
	}
	if window != window&windowMask(x) {
		return fmt.Errorf("%w: the window at %d passes 2^64-1", ErrOutOfRange, x)
	}
	return u.check(x+uint64(bits.TrailingZeros64(window)), x+uint64(bits.Len64(window)-1))
}

// windowMask has the bits j for which x+j does not overflow.
func windowMask(x uint64) uint64 { return math.MaxUint64 >> (63 - min(math.MaxUint64-x, 63)) }

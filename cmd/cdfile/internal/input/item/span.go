package item

import (
	"bytes"
	"math"

	"github.com/cdfile/cdfile/mmapcd"
)

// A Role is what the column of a Span holds. It is named as its flag is.
type Role string

const (
	Through Role = "through" // the last element
	Size    Role = "size"    // the number of elements, or for IPv6 a prefix length, as registries list it
	Prefix  Role = "prefix"  // a prefix length or a netmask
)

// JoinSpan appends the item that two fields stand for, written as one value, so
// that it is parsed and explained like any other. It fails if a size is none.
func (s Syntax) JoinSpan(value []byte, role Role, first, second []byte) ([]byte, bool) {
	value = append(value, first...)
	start, f := s.Element(first)
	switch length, hasSlash := bytes.CutPrefix(second, []byte("/")); {
	case f != Valid && f != Text:
		return value, true
	case role == Through:
		return append(append(value, '-'), second...), true
	case role == Prefix || MayBeMask(second) || hasSlash || s.TakesIPv6() && start >= mmapcd.FirstIPv6:
		return append(append(value, '/'), length...), true
	case f == Text:
		_, f = s.Parse(first)
		return value, f != Valid // a range cannot have a size too
	}
	last := uint64(math.MaxUint64)
	if s.Universe.IPv4 {
		last = math.MaxUint32
	}
	size, f := s.ParseNumber(second)
	if f != Valid || size == 0 || size-1 > last-start {
		return value, false
	}
	return s.Universe.Append(append(value, '-'), start+size-1), true
}

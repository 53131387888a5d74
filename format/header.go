package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
)

const (
	// Magic opens every set file.
	Magic = "CDFILE"
	// Version is the format version that this package reads and writes.
	Version = 1
	// CountOffset is where the header keeps the number of members.
	CountOffset = 40
	// StateOffset is where the header keeps the [State].
	StateOffset = 48

	versionOffset  = 6
	gammaOffset    = 8
	firstOffset    = 24
	notationOffset = 32
	checksumOffset = 36
)

// The reasons why bytes are not a usable header.
var (
	ErrNotSet    = errors.New("not a set file")
	ErrTruncated = errors.New("the file is cut short")
	ErrVersion   = errors.New("unsupported format version")
	ErrHeader    = errors.New("the header is damaged")
)

var le = binary.LittleEndian

// A Notation says how a set's elements are written as text.
type Notation uint32

// The notations of version 1.
const (
	Decimal Notation = 0
	IPv4    Notation = 1
)

// A Header is the part of a file that never changes. The universe is
// First … First+N-1.
type Header struct {
	N        uint64
	First    uint64
	Notation Notation
}

// Validate reports why h describes no universe, or nil if it describes one.
func (h Header) Validate() error {
	switch {
	case h.N == 0:
		return errors.New("a universe needs at least one element")
	case h.N-1 > math.MaxUint64-h.First:
		return fmt.Errorf("%d elements from %d on pass 2^64-1", h.N, h.First)
	case h.Notation > IPv4:
		return fmt.Errorf("unknown notation %d", h.Notation)
	case h.Notation == IPv4 && h.First+(h.N-1) > math.MaxUint32:
		return errors.New("an IPv4 universe ends at 255.255.255.255 or before")
	}
	return nil
}

// Encode returns the header of an idle file with no members.
func (h Header) Encode() ([HeaderSize]byte, error) {
	var b [HeaderSize]byte
	if err := h.Validate(); err != nil {
		return b, err
	}
	copy(b[:], Magic)
	le.PutUint16(b[versionOffset:], Version)
	putGamma(b[gammaOffset:firstOffset], h.N)
	le.PutUint64(b[firstOffset:], h.First)
	le.PutUint32(b[notationOffset:], uint32(h.Notation))
	le.PutUint32(b[checksumOffset:], headerChecksum(b[:checksumOffset]))
	return b, nil
}

// DecodeHeader reads the header from the first bytes of a file.
func DecodeHeader(b []byte) (Header, error) {
	if len(b) == 0 {
		return Header{}, fmt.Errorf("%w: it is empty", ErrNotSet)
	}
	if !strings.HasPrefix(Magic, string(b[:min(len(b), len(Magic))])) {
		return Header{}, fmt.Errorf("%w: it does not start with %s", ErrNotSet, Magic)
	}
	if len(b) < HeaderSize {
		return Header{}, fmt.Errorf("%w: it ends after %d bytes, inside the header", ErrTruncated, len(b))
	}
	// The version comes before the checksum, which a later version may move.
	if v := le.Uint16(b[versionOffset:]); v > Version {
		return Header{}, fmt.Errorf("%w: version %d is newer than this release, which reads version %d", ErrVersion, v, Version)
	} else if v == 0 {
		return Header{}, fmt.Errorf("%w: there is no version 0", ErrHeader)
	}
	if le.Uint32(b[checksumOffset:]) != headerChecksum(b[:checksumOffset]) {
		return Header{}, fmt.Errorf("%w: bad checksum", ErrHeader)
	}
	n, ok := gamma(b[gammaOffset:firstOffset])
	if !ok {
		return Header{}, fmt.Errorf("%w: the size is no Elias gamma code", ErrHeader)
	}
	h := Header{N: n, First: le.Uint64(b[firstOffset:]), Notation: Notation(le.Uint32(b[notationOffset:]))}
	if err := h.Validate(); err != nil {
		return Header{}, fmt.Errorf("%w: %w", ErrHeader, err)
	}
	return h, nil
}

// headerChecksum is CRC-32C, a bit at a time: building hash/crc32's tables
// would take longer than all the rest of opening a file.
func headerChecksum(b []byte) uint32 {
	crc := ^uint32(0)
	for _, c := range b {
		crc ^= uint32(c)
		for range 8 {
			crc = crc>>1 ^ crc32.Castagnoli&-(crc&1)
		}
	}
	return ^crc
}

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
	// Version is the format version of the direct layout.
	Version = 1
	// PackedVersion is the format version of the packed layout as a hash table.
	PackedVersion = 2
	// TextVersion is the format version of such a hash table in the [Text] notation.
	// It differs only so that programs which know no such notation refuse the file.
	TextVersion = 3
	// TreeVersion is the format version of the packed layout as a tree, in any notation.
	// New packed files have it.
	TreeVersion = 4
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

// The notations.
const (
	Decimal Notation = 0
	IPv4    Notation = 1
	// Text says that the elements are fingerprints of keys, which cannot be written.
	// It is only for a packed set of every uint64.
	Text Notation = 2
	// FoldedText is [Text] whose keys have A to Z changed to a to z before their
	// fingerprints are taken. It is only for a tree.
	FoldedText Notation = 3
	// IP says that the elements below 2^32 are IPv4 addresses, and the others IPv6
	// networks. It is only for a tree of the elements 0 … [LastIP].
	IP Notation = 4
)

// LastIP is the largest element of a set in the [IP] notation.
const LastIP uint64 = 0xffff_ffff_0000_0000

// IsText reports whether the elements are fingerprints of keys.
func (n Notation) IsText() bool { return n == Text || n == FoldedText }

// A Header is the part of a direct file that never changes. The universe is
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
	case h.Notation.IsText():
		return errors.New("a text set is packed, and has every uint64 as its universe")
	case h.Notation == IP:
		return errors.New("a set of IPv4 and IPv6 is packed, and has all addresses as its universe")
	case h.Notation > IP:
		return fmt.Errorf("unknown notation %d", h.Notation)
	case h.Notation == IPv4 && h.First+(h.N-1) > math.MaxUint32:
		return errors.New("an IPv4 universe ends at 255.255.255.255 or before")
	}
	return nil
}

// Encode returns the header of an idle file with no members.
func (h Header) Encode() ([HeaderSize]byte, error) { return Description{Header: h}.Encode() }

// DecodeHeader reads the header from the first bytes of a direct file. It fails
// with [ErrVersion] on a packed one, whose body has another geometry.
func DecodeHeader(b []byte) (Header, error) {
	id, err := identify(b, Version)
	return id.Header, err
}

// A Description is the header of a file in either layout. In a packed one, an N
// of 0 stands for 2^64.
type Description struct {
	Header
	Packed bool
}

// Last returns the largest element of the universe.
func (d Description) Last() uint64 { return d.First + (d.N - 1) }

// Validate reports why d describes no set, or nil if it describes one.
func (d Description) Validate() error {
	if d.Packed && d.Notation == IP && d.First == 0 && d.Last() == LastIP {
		return nil
	}
	if d.Packed && d.N == 0 && d.First == 0 {
		if d.Notation.IsText() {
			return nil
		}
		d.N, d.First = math.MaxUint64, 1 // it ends where 2^64 elements do
	}
	return d.Header.Validate()
}

// Encode returns the header of an idle file with no members. A packed one gets version
// 2 or 3; for version 4 see [Identity.Encode].
func (d Description) Encode() ([HeaderSize]byte, error) { return Identity{Description: d}.Encode() }

// Describe reads the header from the first bytes of a file in either layout. To learn how
// the body of a packed file is stored, use [Identify].
func Describe(b []byte) (Description, error) {
	id, err := Identify(b)
	return id.Description, err
}

// An Identity is all of a header that never changes: the set's description, and how its
// body is stored.
type Identity struct {
	Description
	// Tree is set if a packed file is a tree, and not a hash table.
	Tree bool
}

// Version returns the format version of the file.
func (id Identity) Version() int {
	switch {
	case !id.Packed:
		return Version
	case id.Tree:
		return TreeVersion
	case id.Notation == Text:
		return TextVersion
	}
	return PackedVersion
}

// Validate reports why no file can have this identity, or nil if one can.
func (id Identity) Validate() error {
	if id.Tree && !id.Packed {
		return errors.New("only a packed set can be a tree")
	}
	if id.Notation == FoldedText && !id.Tree {
		return errors.New("only a tree can ignore letter case")
	}
	if id.Notation == IP && id.Packed && !id.Tree {
		return errors.New("only a tree can hold IPv6")
	}
	return id.Description.Validate()
}

// Encode returns the header of an idle file with no members.
func (id Identity) Encode() ([HeaderSize]byte, error) {
	var b [HeaderSize]byte
	if err := id.Validate(); err != nil {
		return b, err
	}
	copy(b[:], Magic)
	le.PutUint16(b[versionOffset:], uint16(id.Version()))
	putGamma(b[gammaOffset:firstOffset], id.N)
	le.PutUint64(b[firstOffset:], id.First)
	le.PutUint32(b[notationOffset:], uint32(id.Notation))
	le.PutUint32(b[checksumOffset:], headerChecksum(b[:checksumOffset]))
	return b, nil
}

// Identify reads the header from the first bytes of a file of any version.
func Identify(b []byte) (Identity, error) { return identify(b, TreeVersion) }

func identify(b []byte, newest int) (Identity, error) {
	if len(b) == 0 {
		return Identity{}, fmt.Errorf("%w: it is empty", ErrNotSet)
	}
	if !strings.HasPrefix(Magic, string(b[:min(len(b), len(Magic))])) {
		return Identity{}, fmt.Errorf("%w: it does not start with %s", ErrNotSet, Magic)
	}
	if len(b) < HeaderSize {
		return Identity{}, fmt.Errorf("%w: it ends after %d bytes, inside the header", ErrTruncated, len(b))
	}
	// The version comes before the checksum, which a later version may move.
	version := int(le.Uint16(b[versionOffset:]))
	if version > newest {
		return Identity{}, fmt.Errorf("%w: version %d is newer than this program, which reads up to version %d", ErrVersion, version, newest)
	}
	if version == 0 {
		return Identity{}, fmt.Errorf("%w: there is no version 0", ErrHeader)
	}
	if le.Uint32(b[checksumOffset:]) != headerChecksum(b[:checksumOffset]) {
		return Identity{}, fmt.Errorf("%w: bad checksum", ErrHeader)
	}
	n, ok := gamma(b[gammaOffset:firstOffset])
	if !ok {
		return Identity{}, fmt.Errorf("%w: the size is no Elias gamma code", ErrHeader)
	}
	header := Header{N: n, First: le.Uint64(b[firstOffset:]), Notation: Notation(le.Uint32(b[notationOffset:]))}
	id := Identity{Description{header, version >= PackedVersion}, version == TreeVersion}
	if err := id.Validate(); err != nil {
		return Identity{}, fmt.Errorf("%w: %w", ErrHeader, err)
	}
	if version != id.Version() {
		return Identity{}, fmt.Errorf("%w: version %d has no notation %d", ErrHeader, version, id.Notation)
	}
	return id, nil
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

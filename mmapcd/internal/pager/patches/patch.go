package patches

import (
	"encoding/binary"
	"math/bits"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A Patch gives the old bytes of a span that lies within one page. If neither Old
// nor Source is set, they were zeros.
type Patch struct {
	memory.Span
	Old    []byte // a copy of the bytes
	Source int64  // the position of the bytes in the journal's file
}

func (p Patch) page() int64 { return p.Start / format.PageSize }

// slice returns the part of p between two offsets of the file.
func (p Patch) slice(start, end int64) Patch {
	if p.Old != nil {
		p.Old = p.Old[start-p.Start : end-p.Start]
	} else if p.Source != 0 {
		p.Source += start - p.Start
	}
	p.Start, p.End = start, end
	return p
}

// An encoded patch is its start in 8 bytes, its length in 2 and its kind in 1. Then
// comes Old, or Source in 8 bytes, or nothing. No patch is empty, so a length of 0
// marks the unused end of a block.
const (
	lengthOffset    = 8
	kindOffset      = 10
	patchHeaderSize = 11
	maxPatchSize    = patchHeaderSize + maxCopied
)

const (
	kindZeros = iota
	kindCopied
	kindInJournal
)

var le = binary.LittleEndian

func (p Patch) appendTo(b []byte) []byte {
	b = le.AppendUint16(le.AppendUint64(b, uint64(p.Start)), uint16(p.Len()))
	switch {
	case p.Old != nil:
		return append(append(b, kindCopied), p.Old...)
	case p.Source != 0:
		return le.AppendUint64(append(b, kindInJournal), uint64(p.Source))
	}
	return append(b, kindZeros)
}

func startsWithPatch(b []byte) bool {
	return len(b) >= patchHeaderSize && le.Uint16(b[lengthOffset:]) != 0
}

// decodePatch returns the patch that b starts with, which aliases b, and the bytes
// after it.
func decodePatch(b []byte) (p Patch, rest []byte) {
	p.Start = int64(le.Uint64(b))
	p.End = p.Start + int64(le.Uint16(b[lengthOffset:]))
	rest = b[patchHeaderSize:]
	switch b[kindOffset] {
	case kindCopied:
		p.Old, rest = rest[:p.Len()], rest[p.Len():]
	case kindInJournal:
		p.Source, rest = int64(le.Uint64(rest)), rest[8:]
	}
	return p, rest
}

// A coverage has a bit for each byte of a page, set once a patch has given that byte.
type coverage [format.PageSize / 64]uint64

// claim visits the parts of p that no earlier call has covered, and covers them.
// So if a page's patches come oldest first, the oldest wins each byte.
func (c *coverage) claim(p Patch, visit func(Patch)) {
	base := p.page() * format.PageSize
	limit := uint(p.End - base)
	for start := c.next(uint(p.Start-base), limit, false); start < limit; {
		end := c.next(start, limit, true)
		c.cover(start, end)
		visit(p.slice(base+int64(start), base+int64(end)))
		start = c.next(end, limit, false)
	}
}

// next returns the first byte from at on that is covered, or that is not, as asked.
// It returns limit if there is none before that.
func (c *coverage) next(at, limit uint, covered bool) uint {
	for ; at < limit; at = at&^63 + 64 {
		word := c[at/64]
		if !covered {
			word = ^word
		}
		if word >>= at % 64; word != 0 {
			return min(at+uint(bits.TrailingZeros64(word)), limit)
		}
	}
	return limit
}

func (c *coverage) cover(start, end uint) {
	for start < end {
		n := min(end-start, 64-start%64)
		c[start/64] |= ^uint64(0) >> (64 - n) << (start % 64)
		start += n
	}
}

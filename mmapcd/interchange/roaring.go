package interchange

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/cdfile/cdfile/mmapcd"
)

// A Roaring bitmap is a header and then containers in ascending order, each for
// the members that share their upper 16 bits, its key. The 64-bit format is a
// count of buckets, then for each in ascending order the upper half of its
// members and a 32-bit bitmap of their lower halves. The specification is at
// https://github.com/RoaringBitmap/RoaringFormatSpec.
//
// The Roaring library writes these formats for us but does not read them: its
// validation is quadratic in a container's runs, and refuses adjacent ones.
const (
	cookieWithoutRuns = 12346
	cookieWithRuns    = 12347
	maxContainers     = 1 << 16
	offsetsFrom       = 4    // a header with runs has no offsets for fewer containers
	maxArrayMembers   = 4096 // a fuller container is a bitset, unless it is runs
	bitsetBytes       = 8192
)

var le = binary.LittleEndian

// A roaringReader checks its input in one pass. It adds the members to a load
// as it goes.
type roaringReader struct {
	in       *bufio.Reader
	format   Format
	universe mmapcd.Universe
	load     *mmapcd.Load // nil to check only

	mayBeLegacy bool

	buffer  []byte // what take returned last
	outside error  // about the first member that does not fit the universe
	err     error  // the first failure; after it, take gives only zeros
}

func readRoaring(in *bufio.Reader, u mmapcd.Universe, load *mmapcd.Load) error {
	r := roaringReader{in: in, format: Roaring, universe: u, load: load, mayBeLegacy: startsAsLegacy(in)}
	r.bitmap(0)
	return r.finish()
}

func readRoaring64(in *bufio.Reader, u mmapcd.Universe, load *mmapcd.Load) error {
	r := roaringReader{in: in, format: Roaring64, universe: u, load: load, mayBeLegacy: startsAsLegacy(in)}
	lowestKey := uint64(0)
	for buckets := le.Uint64(r.take(8)); buckets > 0 && r.err == nil; buckets-- {
		key := uint64(le.Uint32(r.take(4)))
		r.require(key >= lowestKey, "its buckets are out of order")
		lowestKey = key + 1
		r.bitmap(key << 32)
	}
	return r.finish()
}

// checkRoaring reads a bitmap in one of the two formats, and keeps no member.
func checkRoaring(in *bufio.Reader, f Format) error {
	everything := mmapcd.Universe{Last: math.MaxUint64}
	if f == Roaring {
		return readRoaring(in, everything, nil)
	}
	return readRoaring64(in, everything, nil)
}

// roaringFormatOf returns the format whose first cookie the input has in place, if any.
func roaringFormatOf(in *bufio.Reader) Format {
	const firstOf64 = 12 // after the count of buckets and a key
	switch start, _ := in.Peek(firstOf64 + 2); {
	case len(start) >= 2 && isCookie(start):
		return Roaring
	case len(start) == firstOf64+2 && isCookie(start[firstOf64:]):
		return Roaring64
	}
	return ""
}

func isCookie(b []byte) bool {
	return le.Uint16(b) == cookieWithRuns || le.Uint16(b) == cookieWithoutRuns
}

// startsAsLegacy looks for a boolean, a big-endian count of buckets, and unless that
// is 0, a key and a cookie. Valid input can start so too, so this only names a failure.
func startsAsLegacy(in *bufio.Reader) bool {
	start, _ := in.Peek(11)
	if len(start) < 5 || start[0] > 1 {
		return false
	}
	if binary.BigEndian.Uint32(start[1:]) == 0 {
		return len(start) == 5
	}
	return len(start) == 11 && isCookie(start[9:])
}

// finish reports invalid input before a member outside the universe, which may
// be no more than a symptom of it.
func (r *roaringReader) finish() error {
	if r.err == nil {
		if _, err := r.in.ReadByte(); err != io.EOF {
			r.fail(err)
			r.require(false, "more bytes follow its end")
		}
	}
	if r.mayBeLegacy && errors.Is(r.err, ErrFormat) {
		return fmt.Errorf("%w: this is the legacy 64-bit format of Java's Roaring64NavigableMap; write it with serializePortable, and read that as %s", ErrFormat, Roaring64)
	}
	r.fail(r.outside)
	return r.err
}

func (r *roaringReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *roaringReader) require(valid bool, fault string) {
	if !valid && r.err == nil {
		other := map[Format]Format{Roaring: Roaring64, Roaring64: Roaring}[r.format]
		r.err = fmt.Errorf("%w: not a %s bitmap (is it %s?): %s", ErrFormat, r.format, other, fault)
	}
}

// take returns the next n bytes, which last until the next call.
func (r *roaringReader) take(n int) []byte {
	r.buffer = slices.Grow(r.buffer[:0], n)[:n]
	if r.err == nil {
		_, err := io.ReadFull(r.in, r.buffer)
		r.require(err != io.EOF && !errors.Is(err, io.ErrUnexpectedEOF), "it is empty or cut short")
		r.fail(err)
	}
	if r.err != nil {
		clear(r.buffer)
	}
	return r.buffer
}

// bitmap reads a 32-bit bitmap, whose members count from base.
func (r *roaringReader) bitmap(base uint64) {
	var containers int
	var isRuns []byte // a bit for each container
	switch cookie := le.Uint32(r.take(4)); {
	case uint16(cookie) == cookieWithRuns:
		containers = int(cookie>>16) + 1
		isRuns = slices.Clone(r.take((containers + 7) / 8))
	case cookie == cookieWithoutRuns:
		claimed := le.Uint32(r.take(4))
		r.require(claimed <= maxContainers, "it claims too many containers")
		containers = int(min(claimed, maxContainers))
	default:
		r.require(false, "it does not start with a Roaring cookie")
	}
	descriptions := slices.Clone(r.take(4 * containers))
	if isRuns == nil || containers >= offsetsFrom {
		r.take(4 * containers) // offsets serve only readers that seek
	}
	lowestKey := uint64(0)
	for i := 0; i < containers && r.err == nil; i++ {
		key, promised := uint64(le.Uint16(descriptions[4*i:])), int(le.Uint16(descriptions[4*i+2:]))+1
		r.require(key >= lowestKey, "its containers are out of order")
		lowestKey = key + 1
		start, found := base|key<<16, promised
		switch {
		case isRuns != nil && isRuns[i/8]>>(i%8)&1 != 0:
			found = r.runs(start)
		case promised > maxArrayMembers:
			found = r.bitset(start)
		default:
			r.array(start, promised)
		}
		r.require(found == promised, "a container has more or fewer members than the header says")
	}
}

func (r *roaringReader) array(start uint64, members int) {
	lowest := uint64(0)
	for b := r.take(2 * members); len(b) > 0 && r.err == nil; b = b[2:] {
		x := uint64(le.Uint16(b))
		r.require(x >= lowest, "the members of a container are out of order")
		lowest = x + 1
		r.add(start+x, start+x)
	}
}

func (r *roaringReader) runs(start uint64) (members int) {
	count, lowest := int(le.Uint16(r.take(2))), uint64(0)
	for b := r.take(4 * count); len(b) > 0 && r.err == nil; b = b[4:] {
		first := uint64(le.Uint16(b))
		last := first + uint64(le.Uint16(b[2:]))
		r.require(first >= lowest, "the runs of a container overlap or are out of order")
		r.require(last <= math.MaxUint16, "a run reaches past its container")
		lowest = last + 1
		members += int(last-first) + 1
		r.add(start+first, start+last)
	}
	return members
}

func (r *roaringReader) bitset(start uint64) (members int) {
	for b, x := r.take(bitsetBytes), start; len(b) > 0; b, x = b[8:], x+64 {
		window := le.Uint64(b)
		members += bits.OnesCount64(window)
		if window != 0 && r.admit(windowEnds(x, window)) {
			r.err = r.load.AddWindow(x, window)
		}
	}
	return members
}

// admit checks that first … last fit, and reports whether to add them.
func (r *roaringReader) admit(first, last uint64) bool {
	if r.outside == nil {
		r.outside = checkFits(r.universe, first, last)
	}
	return r.err == nil && r.outside == nil && r.load != nil
}

func (r *roaringReader) add(first, last uint64) {
	if !r.admit(first, last) {
		return
	}
	if last-first < 64 {
		r.err = r.load.AddWindow(first, math.MaxUint64>>(63-(last-first)))
	} else {
		r.err = r.load.AddRange(first, last)
	}
}

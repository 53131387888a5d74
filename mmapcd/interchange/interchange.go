// Package interchange moves members between a set and the bitmap formats of
// Roaring and Redis. It is apart from package mmapcd so that only the programs
// that use it link the Roaring library.
package interchange

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd"
)

// A Format is a way to store a set as bytes.
type Format string

const (
	// Roaring is Roaring's portable format, for members below 2^32.
	Roaring Format = "roaring"
	// Roaring64 is its portable extension to 64 bits.
	Roaring64 Format = "roaring64"
	// Redis is the string that SETBIT works on: element x is bit 7 - x%8 of byte
	// x/8. Members are below 2^32, and the largest decides the length.
	Redis Format = "redis"
)

// ErrFormat is for an unknown [Format], and for bytes that are not in the
// format named.
var ErrFormat = errors.New("bad format")

// A codec reads and writes one format.
type codec struct {
	// read adds the members to a load, and checks that the input is valid and fits u.
	read func(in *bufio.Reader, u mmapcd.Universe, load *mmapcd.Load) error
	// write writes the last bucket of a set, which completes the bitmap.
	write func(out *bufio.Writer, last bucket) error
}

func (f Format) codec() (codec, error) {
	switch f {
	case Roaring:
		return codec{readRoaring, writeRoaring}, nil
	case Roaring64:
		return codec{readRoaring64, writeRoaring64}, nil
	case Redis:
		return codec{readRedis, writeRedis}, nil
	}
	return codec{}, fmt.Errorf("%w: %q is none of %s, %s and %s", ErrFormat, string(f), Roaring, Roaring64, Redis)
}

const bufferSize = 64 << 10

// Import adds the members in a bitmap to s as one transaction, and returns how
// many were new. It first reads all of the input into a [mmapcd.Load], holding no
// lock, and changes nothing if that is invalid or has a member outside the universe
// of s. Reading takes time in proportion to the size of the input.
func Import(s *mmapcd.Set, in io.Reader, f Format) (added uint64, err error) {
	load := s.NewLoad()
	defer load.Close()
	if err := Read(load, in, f, s.Universe()); err != nil {
		return 0, err
	}
	err = s.Update(func(tx *mmapcd.Tx) (err error) {
		added, err = tx.InsertLoad(load)
		return err
	})
	if err != nil {
		return 0, err
	}
	return added, nil
}

// Read is the first half of [Import], which needs no set: it adds the members in a
// bitmap to a load, and checks that they lie in u. After an error, discard the load.
//
// Nearly any bytes are a valid Redis bitmap. Those that are a whole Roaring bitmap, or a
// line of base64 or hex, are refused all the same, since their bits cannot be what was meant.
func Read(load *mmapcd.Load, in io.Reader, f Format, u mmapcd.Universe) error {
	c, err := f.codec()
	if err != nil {
		return err
	}
	buffered := bufio.NewReaderSize(in, bufferSize)
	if err := refuseEncoded(buffered); err != nil {
		return err
	}
	return c.read(buffered, u, load)
}

// checkFits returns an error unless the members lo and hi are both in u.
func checkFits(u mmapcd.Universe, lo, hi uint64) error {
	for _, x := range [...]uint64{lo, hi} {
		if !u.Contains(x) {
			return fmt.Errorf("%w: the bitmap holds %s, which is outside the universe %s", mmapcd.ErrOutOfRange, u.Append(nil, x), u)
		}
	}
	return nil
}

// windowEnds returns the least and the greatest x+j for a set bit j of window.
func windowEnds(x, window uint64) (lo, hi uint64) {
	return x + uint64(bits.TrailingZeros64(window)), x + uint64(bits.Len64(window)-1)
}

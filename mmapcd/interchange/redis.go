package interchange

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd"
)

// Redis puts the most significant bit first, so eight of its bytes are a
// window of 64 elements, big-endian and with the bits reversed.

func readRedis(in *bufio.Reader, u mmapcd.Universe, load *mmapcd.Load) error {
	d := &redisDecoder{universe: u, load: load}
	// The input cannot be read twice, so it is decoded while it is tried as Roaring.
	if f := roaringFormatOf(in); f != "" {
		err := checkRoaring(bufio.NewReader(io.TeeReader(in, d)), f)
		if err == nil {
			return fmt.Errorf("%w: this is a whole %s bitmap, and not one of %s", ErrFormat, f, Redis)
		} else if !errors.Is(err, ErrFormat) {
			return err
		}
	}
	for chunk := make([]byte, bufferSize); d.err == nil; {
		n, err := in.Read(chunk)
		d.decode(chunk[:n])
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
	}
	return d.err
}

// A redisDecoder adds the members in a Redis bitmap to a load, from pieces of any length.
type redisDecoder struct {
	universe mmapcd.Universe
	load     *mmapcd.Load
	next     uint64 // the element that the next bit stands for
	err      error  // the first failure, after which the rest is ignored
}

func (d *redisDecoder) Write(piece []byte) (int, error) {
	d.decode(piece)
	return len(piece), nil
}

func (d *redisDecoder) decode(piece []byte) {
	if d.err == nil && d.next+8*uint64(len(piece)) > 1<<32 {
		d.err = fmt.Errorf("%w: a Redis bitmap has at most 512 MiB", ErrFormat)
	}
	for len(piece) > 0 && d.err == nil {
		var word [8]byte
		n := copy(word[:], piece)
		if window := bits.Reverse64(binary.BigEndian.Uint64(word[:])); window != 0 {
			d.err = d.add(window)
		}
		piece, d.next = piece[n:], d.next+8*uint64(n)
	}
}

func (d *redisDecoder) add(window uint64) error {
	lo, hi := windowEnds(d.next, window)
	if err := checkFits(d.universe, lo, hi); err != nil {
		return err
	}
	return d.load.AddWindow(d.next, window)
}

func writeRedis(out *bufio.Writer, b bucket) error {
	if b.lowers.IsEmpty() {
		return nil
	}
	chunk, start := make([]byte, bufferSize), uint32(0) // start counts bytes
	batch := make([]uint32, 4096)
	for members := b.lowers.ManyIterator(); ; {
		xs := batch[:members.NextMany(batch)]
		if len(xs) == 0 {
			_, err := out.Write(chunk[:b.lowers.Maximum()/8-start+1])
			return err
		}
		for _, x := range xs {
			for ; x/8-start >= bufferSize; start += bufferSize {
				if _, err := out.Write(chunk); err != nil {
					return err
				}
				clear(chunk)
			}
			chunk[x/8-start] |= 0x80 >> (x % 8)
		}
	}
}

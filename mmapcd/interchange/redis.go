package interchange

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd"
)

// Redis puts the most significant bit first, so eight of its bytes are a
// window of 64 elements, big-endian and with the bits reversed.

func readRedis(in *bufio.Reader, u mmapcd.Universe, tx *mmapcd.Tx) error {
	chunk := make([]byte, bufferSize)
	for x := uint64(0); ; {
		n, err := io.ReadFull(in, chunk)
		if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
			return err
		}
		if n == 0 {
			return nil
		}
		if x > math.MaxUint32 {
			return fmt.Errorf("%w: a Redis bitmap has at most 512 MiB", ErrFormat)
		}
		clear(chunk[n:])
		for at := 0; at < n; at, x = at+8, x+64 {
			window := bits.Reverse64(binary.BigEndian.Uint64(chunk[at:]))
			switch {
			case window == 0:
				continue
			case tx == nil:
				err = checkFits(u, x+uint64(bits.TrailingZeros64(window)), x+uint64(bits.Len64(window)-1))
			default:
				_, err = tx.InsertWindow(x, window)
			}
			if err != nil {
				return err
			}
		}
	}
}

func writeRedis(out *bufio.Writer, r *mmapcd.ReadTx) error {
	const chunkBits = 8 * 4096
	largest, ok := r.Max()
	chunk := make([]byte, chunkBits/8)
	for start := uint64(0); ok && start <= largest; start += chunkBits {
		clear(chunk)
		for x, ok := r.Next(start); ok && x < start+chunkBits; x, ok = r.Next((x | 255) + 1) {
			for w := x &^ 63; w <= x|255; w += 64 {
				binary.BigEndian.PutUint64(chunk[(w-start)/8:], bits.Reverse64(r.Window(w)))
			}
		}
		if _, err := out.Write(chunk[:min(chunkBits/8, (largest-start)/8+1)]); err != nil {
			return err
		}
	}
	return nil
}

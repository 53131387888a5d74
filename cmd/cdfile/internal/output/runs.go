// Package output turns results into text: elements, runs of them, and lines of the input.
package output

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/bits"
	"net/netip"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/backlog"
	"github.com/cdfile/cdfile/mmapcd"
)

// A RunPrinter prints runs of elements, by default with a line for each element.
type RunPrinter struct {
	Out      io.Writer
	Universe mmapcd.Universe
	Ranges   bool // a line for each run
	CIDR     bool // a line for each block of addresses
	Memory   int  // for runs that wait to be printed; more go to a temporary file
}

// Print lets find read its sets at its own pace, however slowly the output is
// taken. What waits in between is runs, as varints, which is far less than their text.
func (p RunPrinter) Print(find func(out *RunWriter) error) error {
	return backlog.Drain(p.Memory, func(w io.Writer) error {
		out := &RunWriter{to: w}
		err := find(out)
		return cmp.Or(err, out.flush())
	}, func(r io.Reader) error { return p.printEncoded(bufio.NewReaderSize(r, encodedChunk)) })
}

const encodedChunk = 32 << 10

// A RunWriter encodes each run as its sign, its distance from the last, and its length.
type RunWriter struct {
	to       io.Writer
	encoded  []byte
	previous uint64
}

const noSign = 0

// Add takes the run from first to last.
func (w *RunWriter) Add(first, last uint64) error { return w.AddSigned(noSign, first, last) }

// AddSigned has each line of the run start with a character.
func (w *RunWriter) AddSigned(sign byte, first, last uint64) error {
	w.encoded = binary.AppendUvarint(append(w.encoded, sign), first-w.previous)
	w.encoded = binary.AppendUvarint(w.encoded, last-first)
	w.previous = last
	if len(w.encoded) < encodedChunk {
		return nil
	}
	return w.flush()
}

func (w *RunWriter) flush() error {
	_, err := w.to.Write(w.encoded)
	w.encoded = w.encoded[:0]
	return err
}

func decodeRun(encoded *bufio.Reader) (sign byte, gap, length uint64, err error) {
	b, err := encoded.Peek(1 + 2*binary.MaxVarintLen64)
	if len(b) == 0 {
		return 0, 0, 0, err
	}
	gap, n := binary.Uvarint(b[1:])
	length, m := binary.Uvarint(b[1+n:])
	if m == 0 {
		return 0, 0, 0, err
	}
	sign = b[0]
	_, err = encoded.Discard(1 + n + m)
	return sign, gap, length, err
}

var errNoAddress = errors.New("the result has a number beyond 255.255.255.255, which --cidr cannot print")

func (p RunPrinter) printEncoded(encoded *bufio.Reader) error {
	const chunk = 64 << 10
	text := make([]byte, 0, chunk+1<<10)
	for last := uint64(0); ; {
		sign, gap, length, err := decodeRun(encoded)
		first := last + gap
		last = first + length
		if err == nil && p.CIDR && last > math.MaxUint32 && !p.Universe.HasIPv6() {
			err = errNoAddress
		}
		if err != nil {
			_, writeErr := p.Out.Write(text)
			if err == io.EOF {
				return writeErr
			}
			return err
		}
		for more := true; more; first++ {
			if sign != noSign {
				text = append(text, sign)
			}
			switch {
			case p.CIDR && first < last:
				text, first = appendBlock(text, first, last)
			case p.Ranges && first < last:
				text, first = p.appendRange(text, first, last)
			default:
				text = AppendElement(text, p.Universe, first)
			}
			text = append(text, '\n')
			more = first < last
			if len(text) >= chunk {
				if _, err := p.Out.Write(text); err != nil {
					return err
				}
				text = text[:0]
			}
		}
	}
}

// appendBlock appends the largest block that starts at first and ends by last, and returns its end.
func appendBlock(text []byte, first, last uint64) (_ []byte, end uint64) {
	if first < mmapcd.FirstIPv6 {
		return appendIPv4Block(text, first, min(last, math.MaxUint32))
	}
	var block netip.Prefix
	for block = range mmapcd.Prefixes(first, last) {
		break
	}
	_, end, _ = mmapcd.PrefixElements(block)
	return block.AppendTo(text), end
}

// appendIPv4Block does without netip, with which a listing takes a fifth longer. As in iprange,
// a single address has no /32.
func appendIPv4Block(text []byte, first, last uint64) (_ []byte, end uint64) {
	text = appendAddress(text, uint32(first))
	hostBits := min(bits.TrailingZeros64(first), bits.Len64(last-first+1)-1)
	if hostBits > 0 {
		text = strconv.AppendInt(append(text, '/'), int64(32-hostBits), 10)
	}
	return text, first + 1<<hostBits - 1
}

// appendRange appends the run from first to last, and returns how far it has come. In an ip set,
// a run may go on from the last IPv4 address to the first network, but a range has one family.
func (p RunPrinter) appendRange(text []byte, first, last uint64) (_ []byte, end uint64) {
	if p.Universe.HasIPv6() && first >= mmapcd.FirstIPv6 {
		from, _ := mmapcd.AddrRange(first)
		_, to := mmapcd.AddrRange(last)
		return to.AppendTo(append(from.AppendTo(text), '-')), last
	}
	if p.Universe.HasIPv6() {
		last = min(last, mmapcd.FirstIPv6-1)
	}
	text = AppendElement(text, p.Universe, first)
	if first < last {
		text = AppendElement(append(text, '-'), p.Universe, last)
	}
	return text, last
}

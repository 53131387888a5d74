package main

import (
	"bufio"
	"encoding/binary"
	"io"
	"iter"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/spool"
	"github.com/cdfile/cdfile/mmapcd"
)

// list reads the set at its own pace, however slowly the output is taken. What
// waits in between is runs, as varints, which is far less than their text.
func list(c *call) error {
	return c.reading(func(s *mmapcd.Set) error {
		within, err := c.optionalRange(s.Universe())
		if err != nil {
			return err
		}
		return spool.Drain(c.spoolMemory()/8, func(w io.Writer) error {
			return s.View(func(r *mmapcd.ReadTx) error {
				if c.unordered {
					return encodeRuns(w, unorderedRuns(r, within))
				}
				return encodeRuns(w, r.Runs(within.Lo, within.Hi))
			})
		}, func(r io.Reader) error { return c.printRuns(s.Universe(), bufio.NewReader(r)) })
	})
}

func unorderedRuns(r *mmapcd.ReadTx, within input.Item) iter.Seq2[uint64, uint64] {
	return func(yield func(first, last uint64) bool) {
		var first, last uint64
		open := false
		for x := range r.All() {
			if x < within.Lo || x > within.Hi {
				continue
			}
			if !open || x != last+1 || x == 0 {
				if open && !yield(first, last) {
					return
				}
				first, open = x, true
			}
			last = x
		}
		if open {
			yield(first, last)
		}
	}
}

func encodeRuns(w io.Writer, runs iter.Seq2[uint64, uint64]) error {
	var encoded []byte
	var previous uint64
	for first, last := range runs {
		encoded = binary.AppendUvarint(binary.AppendUvarint(encoded, first-previous), last-first)
		if previous = last; len(encoded) >= 32<<10 {
			if _, err := w.Write(encoded); err != nil {
				return err
			}
			encoded = encoded[:0]
		}
	}
	_, err := w.Write(encoded)
	return err
}

func (c *call) printRuns(u mmapcd.Universe, encoded io.ByteReader) error {
	for last := uint64(0); ; {
		gap, err := binary.ReadUvarint(encoded)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		length, err := binary.ReadUvarint(encoded)
		first := last + gap
		last = first + length
		if c.ranges && first < last && err == nil {
			_, err = c.out.Write(append(u.Append(c.out.AvailableBuffer(), first), '-'))
			first = last
		}
		for x := first; err == nil; x++ {
			if err = c.printElement(u, x); x == last {
				break
			}
		}
		if err != nil {
			return err
		}
	}
}

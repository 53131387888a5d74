package spool

import (
	"encoding/binary"
	"math/bits"
)

const bucketBits = 8

// Items collects elements and ranges. It hands the elements back one part of
// the universe at a time, so that a load visits each page of the set in one go.
type Items struct {
	first   uint64
	shift   int // of an element's position, to give its bucket
	width   int // bytes that the rest of the position takes
	buckets [1 << bucketBits]bucket
	ranges  bucket

	blockSize int
	room      int // memory left for full blocks
	disk      file
}

// A bucket is a list of numbers, in blocks.
type bucket struct {
	open []byte
	full []block
}

func (b *bucket) empty() bool { return len(b.open)+len(b.full) == 0 }

type block struct {
	bytes  []byte // nil if it is on disk
	off    int64
	length int
}

// NewItems returns an empty collection for the elements first … last.
func NewItems(first, last uint64, memoryLimit int) *Items {
	shift := max(bits.Len64(last-first)-bucketBits, 1)
	blockSize := min(max(memoryLimit>>(bucketBits+1), 1<<10), 16<<10)
	return &Items{first: first, shift: shift, width: (shift + 7) / 8, blockSize: blockSize, room: memoryLimit - blockSize<<bucketBits}
}

// Add adds the elements lo … hi, which must be within the bounds.
func (s *Items) Add(lo, hi uint64) error {
	b := &s.ranges
	if pos := lo - s.first; lo == hi {
		b = &s.buckets[uint8(pos>>s.shift)]
		b.open = binary.LittleEndian.AppendUint64(b.open, pos)[:len(b.open)+s.width]
	} else {
		b.open = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b.open, lo), hi)
	}
	if len(b.open)+16 <= s.blockSize {
		return nil
	}
	return s.closeBlock(b)
}

func (s *Items) closeBlock(b *bucket) error {
	if s.room -= cap(b.open); s.room >= 0 {
		b.full, b.open = append(b.full, block{bytes: b.open}), make([]byte, 0, s.blockSize)
		return nil
	}
	s.room = 0
	off, err := s.disk.append(b.open)
	b.full, b.open = append(b.full, block{off: off, length: len(b.open)}), b.open[:0]
	return err
}

func (s *Items) eachBlock(b *bucket, visit func([]byte) error) error {
	var buffer []byte
	for _, full := range b.full {
		if full.bytes == nil {
			if buffer == nil {
				buffer = make([]byte, s.blockSize+16)
			}
			full.bytes = buffer[:full.length]
			if _, err := s.disk.ReadAt(full.bytes, full.off); err != nil {
				return err
			}
		}
		if err := visit(full.bytes); err != nil {
			return err
		}
	}
	return visit(b.open)
}

// Elements visits the single elements, about batchSize at a time. It takes the
// parts of the universe from both ends: from the top if topIsDue says so of the
// highest position in that part, and else from the bottom. Asking may be costly,
// so it passes empty parts without asking.
func (s *Items) Elements(batchSize int, topIsDue func(pos uint64) bool, visit func([]uint64) error) error {
	var xs []uint64
	flush := func(atLeast int) (err error) {
		if len(xs) >= atLeast {
			xs, err = xs[:0], visit(xs)
		}
		return err
	}
	mask := uint64(1)<<s.shift - 1
	for bottom, top := 0, len(s.buckets)-1; bottom <= top; {
		at := bottom
		if s.buckets[top].empty() || !s.buckets[bottom].empty() && topIsDue(uint64(top)<<s.shift|mask) {
			at, top = top, top-1
		} else {
			bottom++
		}
		base := s.first + uint64(at)<<s.shift
		err := s.eachBlock(&s.buckets[at], func(b []byte) error {
			for ; len(b) > 0; b = b[s.width:] {
				xs = append(xs, base+binary.LittleEndian.Uint64(b[:8])&mask) // within the capacity
			}
			return flush(batchSize)
		})
		if err == nil {
			err = flush(1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Ranges visits the ranges, in the order in which they were added.
func (s *Items) Ranges(visit func(lo, hi uint64) error) error {
	return s.eachBlock(&s.ranges, func(b []byte) error {
		for ; len(b) > 0; b = b[16:] {
			if err := visit(binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[8:])); err != nil {
				return err
			}
		}
		return nil
	})
}

// Close frees the temporary file.
func (s *Items) Close() { s.disk.discard() }

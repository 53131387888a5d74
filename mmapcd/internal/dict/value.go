package dict

import (
	"iter"
	"math/bits"

	"github.com/cdfile/cdfile/format"
)

// A Value is 256 consecutive bits of the bit vector, lowest word first.
type Value [4]uint64

// Index returns the index of the value that holds a position.
func Index(pos uint64) uint64 { return pos/format.CellBits + 1 }

// Start returns the position of bit 0 of a_i.
func Start(i uint64) uint64 { return (i - 1) * format.CellBits }

// Bit returns the value with only the bit of a position set.
func Bit(pos uint64) (v Value) {
	v[pos/64%4] = 1 << (pos % 64)
	return v
}

// Span returns the value with bits lo … hi set, where lo ≤ hi ≤ 255.
func Span(lo, hi uint64) (v Value) {
	for w := lo / 64; w <= hi/64; w++ {
		v[w%4] = ^uint64(0)
	}
	v[lo/64%4] &= ^uint64(0) << (lo % 64)
	v[hi/64%4] &= ^uint64(0) >> (63 - hi%64)
	return v
}

// Mask returns the bits of a_i that stand for the positions lo … hi. At least
// one must.
func Mask(i, lo, hi uint64) Value {
	start := Start(i)
	if lo <= start && hi-start >= format.CellBits-1 {
		return Value{}.Not()
	}
	return Span(max(lo, start)-start, min(hi-start, format.CellBits-1))
}

func (v Value) IsZero() bool      { return v[0]|v[1]|v[2]|v[3] == 0 }
func (v Value) Not() Value        { return Value{^v[0], ^v[1], ^v[2], ^v[3]} }
func (v Value) And(u Value) Value { return Value{v[0] & u[0], v[1] & u[1], v[2] & u[2], v[3] & u[3]} }
func (v Value) Or(u Value) Value  { return Value{v[0] | u[0], v[1] | u[1], v[2] | u[2], v[3] | u[3]} }
func (v Value) Xor(u Value) Value { return Value{v[0] ^ u[0], v[1] ^ u[1], v[2] ^ u[2], v[3] ^ u[3]} }

// Has reports whether bit b is set.
func (v Value) Has(b uint64) bool { return v[b/64%4]>>(b%64)&1 == 1 }

// Count returns the number of set bits.
func (v Value) Count() uint64 {
	return uint64(bits.OnesCount64(v[0]) + bits.OnesCount64(v[1]) + bits.OnesCount64(v[2]) + bits.OnesCount64(v[3]))
}

// Next returns the lowest set bit that is at least from, which may be 256.
func (v *Value) Next(from uint64) (b uint64, ok bool) {
	keep := ^uint64(0) << (from % 64)
	for w := from / 64; w < 4; w++ {
		if word := v[w] & keep; word != 0 {
			return w*64 + uint64(bits.TrailingZeros64(word)), true
		}
		keep = ^uint64(0)
	}
	return 0, false
}

// Take unsets and returns the lowest set bit, or the highest.
func (v *Value) Take(highest bool) (b uint64, ok bool) {
	if !highest {
		for w, word := range v {
			if word != 0 {
				v[w] &= word - 1
				return uint64(w*64 + bits.TrailingZeros64(word)), true
			}
		}
		return 0, false
	}
	for w := 3; w >= 0; w-- {
		if b := bits.Len64(v[w]) - 1; b >= 0 {
			v[w] &^= 1 << b
			return uint64(w*64 + b), true
		}
	}
	return 0, false
}

// Select returns the set bit that has rank others below it. It must exist.
func (v Value) Select(rank uint64) uint64 {
	b, _ := v.Next(0)
	for range rank {
		b, _ = v.Next(b + 1)
	}
	return b
}

// Split lays v over the bit vector with its bit 0 at pos, modulo 2^64, and
// yields the at most two indices that its set bits fall into, with those bits.
func (v Value) Split(pos uint64) iter.Seq2[uint64, Value] {
	return func(yield func(uint64, Value) bool) {
		var wide [8]uint64
		words, shift := pos/64%4, pos%64
		for w, word := range v {
			wide[words+uint64(w)] |= word << shift
			wide[words+uint64(w)+1] |= word >> (64 - shift)
		}
		if low := Value(wide[:4]); !low.IsZero() && !yield(Index(pos), low) {
			return
		}
		if high := Value(wide[4:]); !high.IsZero() {
			yield(Index(pos+format.CellBits), high)
		}
	}
}

// join returns the 256 bits from pos on, given the two values that hold them.
func join(low, high Value, pos uint64) (v Value) {
	wide := [8]uint64{low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]}
	words, shift := pos/64%4, pos%64
	for w := range uint64(4) {
		v[w] = wide[words+w]>>shift | wide[words+w+1]<<(64-shift)
	}
	return v
}

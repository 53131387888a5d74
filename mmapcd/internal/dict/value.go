package dict

import (
	"iter"
	"math/bits"

	"github.com/cdfile/cdfile/format"
)

// A Value is 256 consecutive bits of the bit vector, lowest word first. It is a
// struct because the compiler would not keep an array in registers.
type Value struct{ w0, w1, w2, w3 uint64 }

// Index returns the index of the value that holds a position.
func Index(pos uint64) uint64 { return pos/format.CellBits + 1 }

// Start returns the position of bit 0 of a_i.
func Start(i uint64) uint64 { return (i - 1) * format.CellBits }

// Word returns the value whose lowest 64 bits are w.
func Word(w uint64) Value { return Value{w0: w} }

// Bit returns the value with only the bit of a position set.
func Bit(pos uint64) Value {
	b := pos % format.CellBits // a shift that wraps below zero is huge, and gives 0
	return Value{1 << b, 1 << (b - 64), 1 << (b - 128), 1 << (b - 192)}
}

// Below returns the value with the lowest n bits set, up to 256.
func Below(n uint64) Value {
	return Value{1<<n - 1, 1<<(max(n, 64)-64) - 1, 1<<(max(n, 128)-128) - 1, 1<<(max(n, 192)-192) - 1}
}

// Mask returns the bits of a_i that stand for the positions lo … hi. At least
// one must.
func Mask(i, lo, hi uint64) Value {
	start := Start(i)
	if lo <= start && hi-start >= format.CellBits-1 {
		return Value{}.Not()
	}
	return Below(min(hi-start, format.CellBits-1) + 1).Without(Below(max(lo, start) - start))
}

func (v Value) IsZero() bool      { return v.w0|v.w1|v.w2|v.w3 == 0 }
func (v Value) Not() Value        { return Value{^v.w0, ^v.w1, ^v.w2, ^v.w3} }
func (v Value) And(u Value) Value { return Value{v.w0 & u.w0, v.w1 & u.w1, v.w2 & u.w2, v.w3 & u.w3} }
func (v Value) Or(u Value) Value  { return Value{v.w0 | u.w0, v.w1 | u.w1, v.w2 | u.w2, v.w3 | u.w3} }
func (v Value) Xor(u Value) Value { return Value{v.w0 ^ u.w0, v.w1 ^ u.w1, v.w2 ^ u.w2, v.w3 ^ u.w3} }
func (v Value) Without(u Value) Value {
	return Value{v.w0 &^ u.w0, v.w1 &^ u.w1, v.w2 &^ u.w2, v.w3 &^ u.w3}
}

// LowWord returns the lowest 64 bits.
func (v Value) LowWord() uint64 { return v.w0 }

// Has reports whether the bit of a position is set.
func (v Value) Has(pos uint64) bool { return !v.And(Bit(pos)).IsZero() }

// Count returns the number of set bits.
func (v Value) Count() uint64 {
	return uint64(bits.OnesCount64(v.w0) + bits.OnesCount64(v.w1) + bits.OnesCount64(v.w2) + bits.OnesCount64(v.w3))
}

// Lowest returns the lowest set bit, or 256. It has no branch to mispredict: a
// word of zeros counts 64, which lets the next word count too.
func (v Value) Lowest() uint64 {
	b := bits.TrailingZeros64(v.w3)
	z := bits.TrailingZeros64(v.w2)
	b = z + b*(z>>6)
	z = bits.TrailingZeros64(v.w1)
	b = z + b*(z>>6)
	z = bits.TrailingZeros64(v.w0)
	return uint64(z + b*(z>>6))
}

// Highest returns the highest set bit, which must exist.
func (v Value) Highest() uint64 {
	return format.CellBits - 1 - Value{bits.Reverse64(v.w3), bits.Reverse64(v.w2), bits.Reverse64(v.w1), bits.Reverse64(v.w0)}.Lowest()
}

// WithoutLowest returns v & (v-1).
func (v Value) WithoutLowest() Value {
	w0, borrow := bits.Sub64(v.w0, 1, 0)
	w1, borrow := bits.Sub64(v.w1, 0, borrow)
	w2, borrow := bits.Sub64(v.w2, 0, borrow)
	return Value{v.w0 & w0, v.w1 & w1, v.w2 & w2, v.w3 & (v.w3 - borrow)}
}

// Select returns the set bit that has rank others below it. It must exist.
func (v Value) Select(rank uint64) uint64 {
	for range rank {
		v = v.WithoutLowest()
	}
	return v.Lowest()
}

// join returns the 256 bits from pos on, given the two values that hold them.
func join(low, high Value, pos uint64) Value {
	wide := [...]uint64{low.w0, low.w1, low.w2, low.w3, high.w0, high.w1, high.w2, high.w3}
	w, shift := wide[pos/64%4:], pos%64
	word := func(at int) uint64 { return w[at]>>shift | w[at+1]<<(64-shift) }
	return Value{word(0), word(1), word(2), word(3)}
}

// Split lays v over the bit vector with its bit 0 at pos, modulo 2^64, and
// yields the at most two indices that its set bits fall into, with those bits.
func (v Value) Split(pos uint64) iter.Seq2[uint64, Value] {
	return func(yield func(uint64, Value) bool) {
		low, high := v, Value{}
		if pos%format.CellBits != 0 {
			low, high = join(Value{}, v, -pos), join(v, Value{}, -pos)
		}
		if (low.IsZero() || yield(Index(pos), low)) && !high.IsZero() {
			yield(Index(pos+format.CellBits), high)
		}
	}
}

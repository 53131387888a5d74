package dict

import "github.com/cdfile/cdfile/format"

// This file offers the bit vector on top of the values (§2, §4.5). Positions
// must be below n, except where a comment says otherwise.

// An Op is a way to change the bits that a mask selects.
type Op uint8

const (
	Set Op = iota
	Unset
	Toggle
)

// Insert sets one bit, and reports whether it was unset.
func (d *Dict) Insert(pos uint64) bool {
	i, w, bit := Index(pos), pos/64%4, uint64(1)<<(pos%64)
	if i > d.cells {
		before, after := d.Apply(i, Set, Bit(pos))
		return before != after
	}
	home := d.Mem.Write(i)
	p := d.Mate(i)
	if p <= d.k {
		d.store(i, d.occupy(i, p), Bit(pos))
		return true
	}
	if i <= d.k && w >= 2 {
		home, w = d.Mem.Write(p), w-2
	}
	word := home.Word(w)
	home.SetWord(w, word|bit)
	if w == pointerWord {
		d.breakAccident(i, word|bit)
	}
	return word&bit == 0
}

// Apply changes the bits of a_i, or of the tail, that mask selects.
func (d *Dict) Apply(i uint64, op Op, mask Value) (before, after Value) {
	if i > d.cells {
		before = d.readTail()
		after = op.apply(before, mask)
		d.writeTail(after)
		return before, after
	}
	if op != Unset {
		d.Mem.Write(i) // it is likely to change, so do not read it from the base first
	}
	p := d.Mate(i)
	before = d.read(i, p)
	if after = op.apply(before, mask); after != before {
		d.write(i, p, after)
	}
	return before, after
}

func (op Op) apply(v, mask Value) Value {
	switch op {
	case Set:
		return v.Or(mask)
	case Unset:
		return v.Without(mask)
	}
	return v.Xor(mask)
}

// Block returns the 256 bits from pos on. Positions are taken modulo 2^64, and
// those from n on read as zero.
func (d *Dict) Block(pos uint64) Value {
	low := d.Read(Index(pos))
	if pos%format.CellBits == 0 {
		return low
	}
	return join(low, d.Read(Index(pos+format.CellBits)), pos)
}

// At returns the index and the value that place j of k+1 … N+1 stands for. The
// last place is the tail. Any other is zero only if the memory is damaged.
func (d *Dict) At(j uint64) (i uint64, v Value) {
	if j > d.cells {
		return j, d.readTail()
	}
	i = d.Mate(j)
	return i, d.read(i, j)
}

// Choice returns the position of a set bit. Any place would do; with the one
// next to the barrier, removing the bit never has to move another value.
func (d *Dict) Choice() (pos uint64, ok bool) {
	i, v := d.At(d.k + 1)
	return Start(i) + v.Lowest(), !v.IsZero()
}

// Pop unsets the bit that Choice returns.
func (d *Dict) Pop() (pos uint64, ok bool) {
	place := d.k + 1
	i, v := d.At(place)
	if v.IsZero() {
		return 0, false
	}
	if i > d.cells {
		d.writeTail(v.WithoutLowest())
	} else {
		d.write(i, place, v.WithoutLowest())
	}
	return Start(i) + v.Lowest(), true
}

// Vacant returns the index of a zero value, if there is one: while the barrier
// is not 0, index 1 is left, so it is zero or its mate is.
func (d *Dict) Vacant() (i uint64, ok bool) {
	if d.k == 0 {
		return 0, false
	}
	return d.Mate(1), true
}

package item

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// ScanDecimal reads the digits that b starts with, eight at a time. n is 0 if
// there are none, more than 20, or too many for 64 bits.
func ScanDecimal(b []byte) (x uint64, n int) {
	if len(b) < 24 {
		var padded [24]byte
		copy(padded[:], b)
		b = padded[:]
	}
	first, n := eightDigits(b)
	if n < 8 {
		return digitsValue(first, n), n
	}
	second, n := eightDigits(b[8:])
	x = digitsValue(first, 8)*powersOfTen[n] + digitsValue(second, n)
	if n < 8 {
		return x, 8 + n
	}
	third, n := eightDigits(b[16:])
	high, low := bits.Mul64(x, powersOfTen[n])
	x, carry := bits.Add64(low, digitsValue(third, n), 0)
	if n > 4 || high|carry != 0 {
		return 0, 0
	}
	return x, 16 + n
}

var powersOfTen = [9]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// eightDigits returns eight bytes of b less '0', the first lowest, and how many
// at the start were digits. Adding 0x76 sets the top bit of a byte above 9.
func eightDigits(b []byte) (digits uint64, n int) {
	digits = binary.LittleEndian.Uint64(b) ^ 0x3030303030303030
	return digits, bits.TrailingZeros64((digits+0x7676767676767676|digits)&0x8080808080808080) / 8
}

// digitsValue joins the first n digits into pairs, then fours, then one number.
func digitsValue(digits uint64, n int) uint64 {
	digits <<= uint(64 - 8*n)
	digits = digits * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	digits = digits * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return digits * (10000<<32 + 1) >> 32
}

func parseDigits(b []byte, base int) (uint64, Fault) {
	x, err := strconv.ParseUint(string(b), base, 64)
	if errors.Is(err, strconv.ErrRange) {
		return 0, Overflow
	} else if err != nil {
		return 0, Text
	}
	return x, Valid
}

// cutMark removes a mark that can stand between groups of digits. Every kind of
// space counts as ' ', and every apostrophe as the plain one.
func cutMark(b []byte) (mark byte, rest []byte) {
	if rest, ok := bytes.CutPrefix(b, []byte("’")); ok {
		return '\'', rest
	}
	if len(b) > 0 && (b[0] == ',' || b[0] == '.' || b[0] == '\'') {
		return b[0], b[1:]
	}
	if n := chars.LeadingSpace(b); n > 0 && b[0] != '\t' {
		return ' ', b[n:]
	}
	return 0, b
}

// GroupMark returns the mark after the first digits of a number.
func GroupMark(b []byte) byte {
	mark, _ := cutMark(b[chars.CountDigits(b):])
	return mark
}

// Ungroup returns b without its thousands separators, if it is written with
// them: 1,234,567 or 1.234,00. No number has more than seven groups.
func Ungroup(b []byte) (plain []byte, mark byte, ok bool) {
	n, mark := chars.CountDigits(b), GroupMark(b)
	if n == 0 || n > 3 || b[0] == '0' || mark == 0 {
		return nil, 0, false
	}
	plain, b = bytes.Clone(b[:n]), b[n:]
	for range 6 {
		if next, rest := cutMark(b); next == mark && chars.CountDigits(rest) == 3 {
			plain, b, ok = append(plain, rest[:3]...), rest[3:], true
		}
	}
	if len(b) > 0 && (b[0] != '.' && b[0] != ',' || b[0] == mark || !chars.AllDigits(b[1:])) {
		return nil, 0, false
	}
	return append(plain, b...), mark, ok
}

// ParseNumber reads a whole number without a sign.
func (s Syntax) ParseNumber(b []byte) (uint64, Fault) {
	if x, n := ScanDecimal(b); n == len(b) && n > 0 {
		return x, Valid
	}
	if len(b) > 2 && b[0] == '0' && b[1]|0x20 == 'x' {
		return parseDigits(bytes.ReplaceAll(b[2:], []byte("_"), nil), 16)
	}
	if plain, mark, ok := Ungroup(b); ok {
		switch {
		case mark == s.Thousands:
			b = plain
		case mark != '.' || s.Thousands == 0: // else the point is a decimal one
			return 0, Grouped
		}
	}
	return s.parseUngrouped(b)
}

func (s Syntax) parseUngrouped(b []byte) (uint64, Fault) {
	n := chars.CountDigits(b)
	if n == 0 {
		return 0, Text
	}
	switch rest := b[n:]; {
	case len(rest) == 0:
		return parseDigits(b, 10)
	case rest[0] == '_' && chars.IsDigit(b[len(b)-1]):
		return parseDigits(bytes.ReplaceAll(b, []byte("_"), nil), 10)
	case (rest[0] == '.' || rest[0] == ',') && chars.AllDigits(rest[1:]):
		if len(bytes.Trim(rest[1:], "0")) > 0 {
			return 0, Fraction
		}
		return parseDigits(b[:n], 10)
	case s.Argument && (rest[0] == '^' || rest[0]|0x20 == 'e') && chars.AllDigits(rest[1:]):
		return power(b[:n], rest[0], rest[1:])
	}
	return 0, scientific(b[n:])
}

// scientific judges what follows the first digits of 1.5E+11.
func scientific(b []byte) Fault {
	var decimals []byte
	if b[0] == '.' || b[0] == ',' {
		decimals = b[1:][:chars.CountDigits(b[1:])]
		b = b[1+len(decimals):]
	}
	if len(b) < 2 || b[0]|0x20 != 'e' {
		return Text
	}
	exponent, err := strconv.Atoi(string(b[1:]))
	if err != nil {
		return Text
	} else if exponent < len(bytes.TrimRight(decimals, "0")) {
		return Fraction
	}
	return Rounded
}

// power works out 2^40 or 1e12.
func power(left []byte, operator byte, right []byte) (uint64, Fault) {
	x, f := parseDigits(left, 10)
	exponent, g := parseDigits(right, 10)
	factor, base := new(big.Int).SetUint64(x), big.NewInt(10)
	if operator == '^' {
		factor, base = big.NewInt(1), factor
	}
	factor.Mul(factor, base.Exp(base, big.NewInt(int64(min(exponent, 65))), nil))
	if f != Valid || g != Valid || !factor.IsUint64() {
		return 0, Overflow
	}
	return factor.Uint64(), Valid
}

// IsGrouped reports whether a whole row could be one number with thousands.
func IsGrouped(row []byte) bool {
	if len(row) >= 64 {
		return false
	}
	_, _, ok := Ungroup(chars.Trim(row))
	return ok
}

func isHexDigit(c byte) bool { return chars.IsDigit(c) || c|0x20-'a' < 6 }

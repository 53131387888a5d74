package input

import (
	"bytes"
	"errors"
	"math"
	"math/bits"
	"strconv"
)

func isDigit(c byte) bool { return c-'0' <= 9 }

func isLetter(c byte) bool { return c|0x20-'a' < 26 }

// countDigits returns how many digits b starts with.
func countDigits(b []byte) (n int) {
	for n < len(b) && isDigit(b[n]) {
		n++
	}
	return n
}

func allDigits(b []byte) bool { return len(b) > 0 && countDigits(b) == len(b) }

// scanDecimal reads the digits that b starts with, up to 19, which cannot
// overflow.
func scanDecimal(b []byte) (x uint64, n int) {
	for n < min(len(b), 19) && isDigit(b[n]) {
		x = x*10 + uint64(b[n]-'0')
		n++
	}
	return x, n
}

func parseDigits(b []byte, base int) (uint64, fault) {
	x, err := strconv.ParseUint(string(b), base, 64)
	if errors.Is(err, strconv.ErrRange) {
		return 0, overflow
	} else if err != nil {
		return 0, text
	}
	return x, valid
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
	if n := leadingSpace(b); n > 0 && b[0] != '\t' {
		return ' ', b[n:]
	}
	return 0, b
}

func groupMark(b []byte) byte {
	mark, _ := cutMark(b[countDigits(b):])
	return mark
}

// ungroup returns b without its thousands separators, if it is written with
// them: 1,234,567 or 1.234,00. No number has more than seven groups.
func ungroup(b []byte) (plain []byte, mark byte, ok bool) {
	n := countDigits(b)
	if mark = groupMark(b); n == 0 || n > 3 || b[0] == '0' || mark == 0 {
		return nil, 0, false
	}
	plain, b = bytes.Clone(b[:n]), b[n:]
	for range 6 {
		if next, rest := cutMark(b); next == mark && countDigits(rest) == 3 {
			plain, b, ok = append(plain, rest[:3]...), rest[3:], true
		}
	}
	if len(b) > 0 && (b[0] != '.' && b[0] != ',' || b[0] == mark || !allDigits(b[1:])) {
		return nil, 0, false
	}
	return append(plain, b...), mark, ok
}

// parseNumber reads a whole number without a sign.
func (s Syntax) parseNumber(b []byte) (uint64, fault) {
	if x, n := scanDecimal(b); n == len(b) && n > 0 {
		return x, valid
	}
	if len(b) > 2 && b[0] == '0' && b[1]|0x20 == 'x' {
		return parseDigits(bytes.ReplaceAll(b[2:], []byte("_"), nil), 16)
	}
	if plain, mark, ok := ungroup(b); ok {
		switch {
		case mark == s.Thousands:
			b = plain
		case mark != '.' || s.Thousands == 0: // else the point is a decimal one
			return 0, grouped
		}
	}
	n := countDigits(b)
	if n == 0 {
		return 0, text
	}
	switch rest := b[n:]; {
	case len(rest) == 0:
		return parseDigits(b, 10)
	case rest[0] == '_' && isDigit(b[len(b)-1]):
		return parseDigits(bytes.ReplaceAll(b, []byte("_"), nil), 10)
	case (rest[0] == '.' || rest[0] == ',') && allDigits(rest[1:]):
		if len(bytes.Trim(rest[1:], "0")) > 0 {
			return 0, fraction
		}
		return parseDigits(b[:n], 10)
	case s.Argument && (rest[0] == '^' || rest[0]|0x20 == 'e') && allDigits(rest[1:]):
		return power(b[:n], rest[0], rest[1:])
	}
	return 0, scientific(b[n:])
}

// scientific judges what follows the first digits of 1.5E+11.
func scientific(b []byte) fault {
	var decimals []byte
	if b[0] == '.' || b[0] == ',' {
		decimals = b[1:][:countDigits(b[1:])]
		b = b[1+len(decimals):]
	}
	if len(b) < 2 || b[0]|0x20 != 'e' {
		return text
	}
	exponent, err := strconv.Atoi(string(b[1:]))
	if err != nil {
		return text
	} else if exponent < len(bytes.TrimRight(decimals, "0")) {
		return fraction
	}
	return rounded
}

// power works out 2^40 or 1e12.
func power(left []byte, operator byte, right []byte) (uint64, fault) {
	base, f := parseDigits(left, 10)
	exponent, g := parseDigits(right, 10)
	if f != valid || g != valid {
		return 0, overflow
	}
	x := uint64(1)
	if operator != '^' {
		x, base = base, 10
	}
	for range min(exponent, 65) {
		if high, _ := bits.Mul64(x, base); high != 0 {
			return 0, overflow
		}
		x *= base
	}
	return x, valid
}

// scanAddress reads the dotted address that b starts with. n is 0 if it starts
// with none. An octet with a leading zero sets octal.
func scanAddress(b []byte) (address uint64, n int, octal bool) {
	for part := range 4 {
		if part > 0 {
			if n == len(b) || b[n] != '.' {
				return 0, 0, false
			}
			n++
		}
		octet, length := scanDecimal(b[n:])
		if length == 0 || length > 3 || octet > math.MaxUint8 {
			return 0, 0, false
		}
		octal = octal || length > 1 && b[n] == '0'
		address, n = address<<8|octet, n+length
	}
	return address, n, octal
}

func parseAddress(b []byte) (uint64, fault) {
	switch address, n, octal := scanAddress(b); {
	case n == 0 || n < len(b):
		return 0, text
	case octal:
		return 0, octalOctet
	default:
		return address, valid
	}
}

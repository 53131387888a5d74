// Package chars tells digits, letters and spaces apart, and quotes text for
// messages. Every stage above plain shares it.
package chars

import "strconv"

// Quote makes input safe to show: short, and with control characters escaped.
func Quote(value []byte) string {
	const longest = 60
	if len(value) > longest {
		return strconv.Quote(string(value[:longest])) + "..."
	}
	return strconv.Quote(string(value))
}

func Census(value []byte) (digits, letters, dots int) {
	for _, c := range value {
		switch {
		case IsDigit(c):
			digits++
		case IsLetter(c):
			letters++
		case c == '.':
			dots++
		}
	}
	return digits, letters, dots
}

func IsDigit(c byte) bool { return c-'0' <= 9 }

func IsLetter(c byte) bool { return c|0x20-'a' < 26 }

// CountDigits returns how many digits b starts with.
func CountDigits(b []byte) (n int) {
	for n < len(b) && IsDigit(b[n]) {
		n++
	}
	return n
}

func AllDigits(b []byte) bool { return len(b) > 0 && CountDigits(b) == len(b) }

// Separators are what can stand between fields, the least ambiguous first.
const Separators = "\t;|, "

// One returns 1 if a condition holds, and otherwise 0.
func One(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

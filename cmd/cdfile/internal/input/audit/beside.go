package audit

import (
	"bytes"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// A SpanWatch looks for a second column in free text: a size, a prefix length or a
// last address, which stands beside so many of the addresses that it is no chance.
// It goes by all lines, since a registry's file starts with thousands of others.
type SpanWatch struct {
	addresses, spans int
	// Example is the first address with such a neighbour, and Line is its line.
	Example string
	Line    int
}

// Add takes account of a lone address.
func (w *SpanWatch) Add(line []byte, m *item.Match, lineNumber int) {
	w.addresses++
	if m.Lo%8 != 0 {
		return
	}
	length := spanAfter(m.Lo, line[m.End:])
	if length == 0 {
		return
	}
	w.spans++
	if w.Example == "" {
		w.Example, w.Line = string(line[m.Start:m.End+length]), lineNumber
	}
}

// Spans returns how many addresses had such a neighbour, or 0 if it may be chance.
func (w *SpanWatch) Spans() int {
	if 8*w.spans < w.addresses {
		return 0
	}
	return w.spans
}

// spanAfter returns the length of the text that makes an address the start of a
// block, or 0.
func spanAfter(address uint64, rest []byte) int {
	const longestLabel = 24
	start := slices.IndexFunc(rest[:min(len(rest), longestLabel)], chars.IsDigit)
	if start <= 0 {
		return 0
	}
	n, fits := fitsSpan(address, rest[start:])
	if !fits || !isSpanLabel(rest[:start]) {
		return 0
	}
	return start + n
}

// fitsSpan judges the number or the address that text starts with, which has n bytes.
func fitsSpan(address uint64, text []byte) (n int, fits bool) {
	number, n := item.ScanDecimal(text)
	if n < len(text) && strings.IndexByte(chars.Separators+"\"'}])\r\n", text[n]) < 0 {
		last, n := item.ScanPlainAddress(text)
		return n, last > address && last%8 == 7
	}
	isPrefix := 8 <= number && number <= 29 && isAligned(address, 1<<(32-number))
	isSize := 8 <= number && number <= 1<<24 && isAligned(address, number) && isTelling(number)
	return n, isPrefix || isSize
}

// isSpanLabel reports whether the text between an address and a number is only
// separators, or names a span.
func isSpanLabel(between []byte) bool {
	if len(bytes.Trim(between, chars.Separators+`"'`)) == 0 {
		return true
	}
	label := string(between)
	return HasWord(label, PrefixWords...) || HasWord(label, "size", "len", "length", "count", "end", "last", "to", "through")
}

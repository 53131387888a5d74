package audit

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

// This file looks for the sizes of blocks beside their first addresses, in a table, in JSON or in free
// text. Taking such an address alone would lose the rest of its block.

// A BlockFit follows whether every address starts a block of the number beside it.
type BlockFit struct{ asSize, asPrefix largestBlock }

// A largestBlock is ruled out by one address that starts no block.
type largestBlock struct {
	size     uint64
	ruledOut bool
}

func (l largestBlock) reaches(size uint64) bool { return !l.ruledOut && l.size >= size }

// SuggestsPrefixes reports whether the numbers fit as prefix lengths, and not as sizes.
func (b *BlockFit) SuggestsPrefixes() bool { return b.asPrefix.reaches(2) && !b.asSize.reaches(1) }

func (b *BlockFit) isRuledOut() bool { return b.asSize.ruledOut && b.asPrefix.ruledOut }

// Add takes account of an address and the number beside it.
func (b *BlockFit) Add(s *item.Syntax, address, other []byte) {
	// Many lists give every address a count of 1, or a length of 32.
	isSingle := b.asPrefix.ruledOut && string(other) == "1" || b.asSize.ruledOut && string(other) == "32" && !bytes.ContainsRune(address, ':')
	if len(other) == 0 || isSingle || b.isRuledOut() {
		return
	}
	start, f := s.Parse(address)
	if f != item.Valid {
		return
	}
	b.asSize.add(s, item.Size, start, address, other)
	b.asPrefix.add(s, item.Prefix, start, address, other)
}

func (l *largestBlock) add(s *item.Syntax, role item.Role, start item.Item, address, other []byte) {
	if l.ruledOut {
		return
	}
	value, ok := s.JoinSpan(nil, role, address, other)
	block, f := s.Parse(value)
	size := block.Hi - block.Lo + 1
	if !ok || f != item.Valid || start.Lo < start.Hi || !isAligned(block.Lo, size) {
		l.ruledOut = true
	} else if isTelling(size) {
		l.size = max(l.size, size)
	}
}

// isAligned allows for registries, which also hand out several blocks in a row,
// such as 768 addresses.
func isAligned(start, size uint64) bool {
	unit := max(size&-size, 1)
	return start%unit == 0 && (unit == size || unit >= 16) || start%256 == 0 && size >= 256
}

// isTelling is false for a few small blocks in a row, such as 80, which prove nothing.
func isTelling(size uint64) bool {
	unit := size & -size
	return unit == size || unit >= 32 || size >= 256 && unit >= 16
}

// A neighbour is a field that could hold the sizes or prefix lengths of the chosen
// addresses. If it does, taking the addresses alone loses the rest.
type neighbour struct {
	Field
	index int
	least uint64 // the size of a block that is no chance
	BlockFit
}

// neighbourOf judges a field that is so many to the right of the chosen one.
func (j Judge) neighbourOf(other Field, index, distance int) (n neighbour, ok bool) {
	n = neighbour{Field: other, index: index, least: 2}
	if distance != 1 {
		n.least = 16 // on the left are often row numbers and counts, which fit small blocks by chance
	}
	isNear := distance == 1 || distance == -1 || distance != 0 && (HasWord(other.Name, PrefixWords...) || HasWord(other.Name, "size"))
	return n, j.Universe.IPv4 && isNear && !HasWord(other.Name, "hits", "requests", "attempts", "score", "port")
}

// refuseBlocks returns nil unless a neighbour makes blocks of all the addresses.
func (j Judge) refuseBlocks(own Field, neighbours []neighbour) *advice.Refusal {
	for _, n := range neighbours {
		var hints []advice.Hint
		suggest := func(role item.Role, purpose string) {
			text := fmt.Sprintf("for %s, pass --column %s --%s %s", purpose, own.flag(), role, n.flag())
			hints = append(hints, advice.NewHint(text, j.WithSpan(own.Column, role, n.Column)))
		}
		asPrefix := n.asPrefix.reaches(n.least)
		if n.asSize.reaches(n.least) && !(asPrefix && HasWord(n.Name, PrefixWords...)) {
			suggest(item.Size, "sizes")
		}
		if asPrefix {
			suggest(item.Prefix, "prefix lengths")
		}
		if hints != nil {
			alone := j.ColumnHint("for the addresses alone, pass --column "+own.flag(), own.Column)
			return advice.Refuse(0, "each address starts a block of the size or prefix in column "+n.flag(), append(hints, alone)...)
		}
	}
	return nil
}

// A SpanWatch looks for a second column in free text: a size, a prefix length or a
// last address, which stands beside so many of the addresses that it is no chance.
// It goes by all lines, since a registry's file starts with thousands of others.
type SpanWatch struct {
	addresses, spans int
	// Example is the first address with such a neighbour, and Line is its line.
	Example string
	Line    int
}

// A SpanWatch looks only for blocks of these sizes, since the numbers for others fit too many
// addresses by chance.
const (
	leastSpanBits  = 3
	leastSpan      = 1 << leastSpanBits // elements: a /29 of IPv4, or a /61 of IPv6
	shortestPrefix = 8
)

// Add takes account of a lone address.
func (w *SpanWatch) Add(line []byte, m *item.Match, lineNumber int) {
	w.addresses++
	if m.Lo%leastSpan != 0 || m.IsIPv6() && !bytes.HasSuffix(line[:m.End], []byte("::")) {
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
	isIPv6 := address >= mmapcd.FirstIPv6
	scanAddress := item.ScanPlainAddress
	if isIPv6 {
		scanAddress = item.ScanPlainIPv6
	}
	number, n := item.ScanDecimal(text)
	if n < len(text) && strings.IndexByte(chars.Separators+"\"'}])\r\n", text[n]) < 0 {
		last, n := scanAddress(text)
		return n, last > address && last%leastSpan == leastSpan-1
	}
	if isIPv6 {
		return n, shortestPrefix <= number && number <= 64-leastSpanBits && (address-mmapcd.FirstIPv6)<<number == 0
	}
	isPrefix := shortestPrefix <= number && number <= 32-leastSpanBits && isAligned(address, 1<<(32-number))
	isSize := leastSpan <= number && number <= 1<<(32-shortestPrefix) && isAligned(address, number) && isTelling(number)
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

package input

import "bytes"

// readLines reads an item from each line.
func readLines(s *stream) error {
	take := func(rec *record) error {
		return s.takeLine(rec.text, func() error { return takeOnlyValue(s, rec.body) })
	}
	return s.eachWindow(func() error { return s.takeRecords(takePlainLines, take) })
}

// takePlainLines is the fast path, for lines that are one element and nothing
// else. It stops at any other.
func takePlainLines(s *stream) {
	text, at := s.window.bytes(), 0
	b, keep, isAddress, allowed := s.batch, s.KeepText, s.Universe.IPv4, s.allowedRange()
	items, ends := b.Items, b.Lines
	for {
		var x uint64
		var n int
		if isAddress {
			x, n = scanPlainAddress(text[at:])
		} else {
			x, n = scanDecimal(text[at:])
		}
		end := at + n
		if end < len(text) && text[end] == '\r' {
			end++
		}
		if n == 0 || end >= len(text) || text[end] != '\n' || x < allowed.Lo || x > allowed.Hi {
			break
		}
		if at, items = end+1, append(items, Item{x, x}); keep {
			ends = append(ends, LineEnd{int32(len(items)), int32(len(b.Text) + at)})
		}
	}
	s.keep(text[:at])
	s.pass(at, len(items)-len(b.Items))
	b.Items, b.Lines = items, ends
}

// scanPlainAddress is scanAddress for an address with nothing to explain.
func scanPlainAddress(b []byte) (uint64, int) {
	address, n, octal := scanAddress(b)
	if octal {
		return 0, 0
	}
	return address, n
}

func takeOnlyValue(s *stream, line []byte) error {
	value := cleanLine(line)
	_, f := s.parse(value)
	if f == grouped || f == rounded || f == valid && !s.mayBeSeveral(line, f) {
		return s.takeValue(value)
	}
	first := firstValue(line)
	rest := trim(bytes.TrimPrefix(trim(line), first))
	_, firstFault := s.parse(first)
	switch {
	case s.Column.number == 1 && f != fraction:
		value = first
	case masks(rest, first):
		value = bytes.Join([][]byte{first, rest}, []byte("/"))
	case s.isList(line):
		return s.reject(func() string {
			return Quote(value) + " is several values, unlike the lines around it; pass --column all to take them all"
		})
	case firstFault.numeric() && s.isSemicolonComment(rest):
		value = first
	case firstFault == valid && f == text:
		return s.reject(func() string {
			return Quote(value) + " has more than a value, unlike the lines around it; pass --column 1 to take the first field"
		})
	}
	return s.takeValue(value)
}

// isSemicolonComment tells "; withdrawn" from the rest of a list, as in "; 8".
func (s Syntax) isSemicolonComment(rest []byte) bool {
	_, f := s.parse(firstValue(rest))
	return bytes.HasPrefix(rest, []byte(";")) && !f.numeric()
}

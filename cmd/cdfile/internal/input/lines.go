package input

import (
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// readLines reads an item from each line.
func readLines(s *stream, lines *shape.Lines) error {
	take := func(rec *record.Record) error {
		value, misfit := lines.Value(rec.Body)
		if misfit != nil {
			return s.reject(misfit)
		}
		return s.takeLine(rec.Text, func() error { return s.takeValue(value) })
	}
	return s.eachWindow(func() error { return s.takeRows(&lines.Rows, s.takePlainLines, take) })
}

// takePlainLines is the fast path, for lines that are one element and nothing
// else. It stops at any other.
func (s *stream) takePlainLines() {
	text, at := s.window.bytes(), 0
	b, keep, isAddress, allowed := s.batch, s.KeepText, s.Universe.IPv4, s.AllowedRange()
	items, ends := b.Items, b.Lines
	for {
		var x uint64
		var n int
		if isAddress {
			x, n = item.ScanPlainAddress(text[at:])
		} else {
			x, n = item.ScanDecimal(text[at:])
		}
		end := at + n
		if end < len(text) && text[end] == '\r' {
			end++
		}
		if n == 0 || end >= len(text) || text[end] != '\n' || x < allowed.Lo || x > allowed.Hi {
			break
		}
		at, items = end+1, append(items, Item{Lo: x, Hi: x})
		if keep {
			ends = append(ends, LineEnd{int32(len(items)), int32(len(b.Text) + at)})
		}
	}
	s.keep(text[:at])
	s.pass(at, len(items)-len(b.Items))
	b.Items, b.Lines = items, ends
}

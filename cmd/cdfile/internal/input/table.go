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

// readTable reads an item from one column of each row, or from two.
func readTable(s *stream, t *shape.Table) error {
	take := func(rec *record.Record) error {
		if t.Key != "" && string(record.Key(rec.Field(0))) != t.Key {
			return nil
		}
		return s.takeLine(rec.Text, func() error { return s.takeCells(t, rec) })
	}
	err := s.eachWindow(func() error { return s.takeRows(&t.Rows, newPlainRows(s, t).take, take) })
	return s.judge(err, t.Audit.Verdict)
}

func (s *stream) takeCells(t *shape.Table, rec *record.Record) error {
	if t.Audit.Wants() {
		t.Audit.Add(rec.Body, rec.Fields)
	}
	first, second, misfit := t.Cells(rec)
	if misfit != nil {
		return s.reject(misfit)
	}
	if len(first) == 0 && s.SkipIPv6 {
		first = onlyIPv6(rec)
	}
	// Netmasks that no flag has asked for may be missing from some rows.
	if t.Role == "" || s.Span.Role == "" && len(second) == 0 {
		return s.takeValue(first)
	}
	return s.takeSpan(t.Role, first, second)
}

// onlyIPv6 returns the IPv6 that a row has in place of an address, if any. Some
// tables have a column for each.
func onlyIPv6(rec *record.Record) []byte {
	for c := range rec.Fields {
		if value := rec.Field(c); item.IsIPv6(value) {
			return value
		}
	}
	return nil
}

package input

import (
	"bytes"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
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

// plainRows is the fast path of a table. It parses only the element, in rows
// that takeCells could not read in any other way, and stops at any other.
type plainRows struct {
	*stream
	table  *shape.Table
	usable bool
	ipv6   bool // whether it may read that too
	// tricky are the bytes of the window that can change how a row divides.
	// Most windows have none, and their rows need not be searched.
	tricky []byte

	lineEnds chars.Cursor
	fields   [][]byte // room for the audit
}

func newPlainRows(s *stream, t *shape.Table) *plainRows {
	p, tricky := &plainRows{stream: s, table: t}, "\r\"#"
	p.usable = t.Role == "" && t.Key == "" && t.Edge == record.Edge{} && strings.ContainsRune(chars.Separators+":", t.Separator) && t.Column < t.Width
	if t.Separator == record.Blanks {
		// A quote cannot hide a line end here, and nothing after the first
		// field matters unless the others must be counted or examined.
		p.usable, tricky = p.usable && t.Column == 0 && s.Column.Given() && t.Width > 1, "\r"
	}
	for _, c := range []byte(tricky) {
		if p.usable && bytes.IndexByte(s.window.bytes(), c) >= 0 {
			p.tricky = append(p.tricky, c)
		}
	}
	return p
}

func (p *plainRows) take() {
	if !p.usable {
		return
	}
	p.ipv6 = p.takesPlainIPv6() && p.table.Separator != ':'
	text, at := p.window.bytes(), 0
	b, before, allowed := p.batch, len(p.batch.Items), p.AllowedRange()
	p.lineEnds.Reset(text, '\n')
	for end := p.lineEnds.Next(); at < end && end < len(text); end = p.lineEnds.Next() {
		row := text[at:end]
		if row[len(row)-1] == '\r' {
			row = row[:len(row)-1]
		}
		if len(p.tricky) > 0 && p.isTricky(row) {
			break
		}
		var x uint64
		var ok bool
		if p.table.Separator == record.Blanks {
			x, ok = p.firstWord(row)
		} else {
			x, ok = p.delimitedField(row)
		}
		if !ok || x < allowed.Lo || x > allowed.Hi {
			break
		}
		if p.table.Audit.Wants() {
			p.audit(row)
		}
		at, b.Items = end+1, append(b.Items, Item{Lo: x, Hi: x})
		if p.KeepText {
			b.Lines = append(b.Lines, LineEnd{int32(len(b.Items)), int32(len(b.Text) + at)})
		}
	}
	p.countWidened(b.Items[before:])
	p.keep(text[:at])
	p.pass(at, len(b.Items)-before)
}

func (p *plainRows) isTricky(row []byte) bool {
	for _, c := range p.tricky {
		if bytes.IndexByte(row, c) >= 0 {
			return true
		}
	}
	return false
}

func (p *plainRows) scanElement(b []byte) (x uint64, n int) {
	if !p.Universe.IPv4 {
		return item.ScanDecimal(b)
	}
	if x, n = item.ScanPlainAddress(b); n == 0 && p.ipv6 {
		return item.ScanPlainIPv6(b)
	}
	return x, n
}

// takesPlainIPv6 reports whether a fast path may take a lone IPv6 address. A change must widen
// it, and leaves the first to takeValue, which refuses it or records it as the note's example.
func (s *stream) takesPlainIPv6() bool {
	return s.TakesIPv6() && (!s.Bounded || s.Account.entries[widened].count > 0)
}

// countWidened takes account of the IPv6 among the lone addresses that a fast path has taken.
func (s *stream) countWidened(items []Item) {
	if !s.Bounded || !s.TakesIPv6() {
		return
	}
	for _, taken := range items {
		s.Account.entries[widened].count += uint64(chars.One(taken.IsIPv6()))
	}
}

// firstWord reads the first field between blanks. It leaves "A - B" to the slow
// path, but not the "A - -" or "A - name" of a web server's log.
func (p *plainRows) firstWord(row []byte) (x uint64, ok bool) {
	x, n := p.scanElement(row)
	rest := row[n:]
	if n == 0 || len(rest) < 4 || rest[0] != ' ' {
		return 0, false
	}
	if rest[1] == '-' {
		return x, rest[2] == ' ' && (rest[3] == '-' || chars.IsLetter(rest[3]))
	}
	return x, (chars.IsDigit(rest[1]) || chars.IsLetter(rest[1]) || rest[1] == '[') && (p.Universe.IPv4 || !record.MayBeRowCount(rest))
}

// delimitedField reads the column of a row that is as wide as the table.
func (p *plainRows) delimitedField(row []byte) (x uint64, ok bool) {
	t, separator := p.table, byte(p.table.Separator)
	if len(row) == 0 || bytes.Count(row, []byte{separator}) != t.Width-1 {
		return 0, false
	}
	if t.Column > 0 && (row[0] == ';' || row[0] == ' ') { // it may be a comment
		return 0, false
	}
	field := row
	for range t.Column {
		field = field[bytes.IndexByte(field, separator)+1:]
	}
	x, n := p.scanElement(field)
	mayBeGrouped := t.MayBeGrouped() && chars.CountDigits(row) <= 3
	return x, n > 0 && (n == len(field) || field[n] == separator) && (!mayBeGrouped || !item.IsGrouped(row))
}

// audit shows the audit a row that is as wide as the table.
func (p *plainRows) audit(row []byte) {
	fields, rest := p.fields[:0], row
	for range p.table.Width - 1 {
		end := bytes.IndexByte(rest, byte(p.table.Separator))
		fields, rest = append(fields, rest[:end]), rest[end+1:]
	}
	p.fields = append(fields, rest)
	p.table.Audit.Add(row, p.fields)
}

// takePlainLines is the fast path, for lines that are one element and nothing
// else. It stops at any other.
func (s *stream) takePlainLines() {
	text, at := s.window.bytes(), 0
	b, keep, isAddress, allowed := s.batch, s.KeepText, s.Universe.IPv4, s.AllowedRange()
	items, ends, ipv6 := b.Items, b.Lines, s.takesPlainIPv6()
	for {
		var x uint64
		var n int
		if isAddress {
			if x, n = item.ScanPlainAddress(text[at:]); n == 0 && ipv6 {
				x, n = item.ScanPlainIPv6(text[at:])
			}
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
	s.countWidened(items[len(b.Items):])
	s.keep(text[:at])
	s.pass(at, len(items)-len(b.Items))
	b.Items, b.Lines = items, ends
}

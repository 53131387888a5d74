package shape

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// This file says whether a row fits its shape, and where its value is. The answer
// depends only on the shape and the row, not on where in the input the row is.

// because returns a misfit that quotes a text, and then says what is wrong with it.
func because(text []byte, why string, hints ...advice.Hint) advice.Misfit {
	return func() *advice.Refusal { return advice.Refuse(0, chars.Quote(text)+" "+why, hints...) }
}

// HoldsData is false for a blank row, and for the header when it comes again.
func (r *Rows) HoldsData(rec *record.Record) bool { return !rec.Blank() && !r.isHeader(rec) }

func (r *Rows) isHeader(rec *record.Record) bool {
	return r.Header != "" && string(chars.Trim(rec.Body)) == r.Header
}

// HidesRow reports whether a comment could be a row, such as #f00,17, or a cell in
// which a spreadsheet has failed.
func (r *Rows) HidesRow(line []byte) bool {
	if line[0] != '#' {
		return false
	}
	if record.IsSpreadsheetError(line) {
		return true
	}
	if r.ValueColumn == 0 {
		return false
	}
	var row record.Record
	row.Scan(line[1:], r.Dialect, true)
	_, f := r.Flags.Parse(row.Field(r.ValueColumn))
	return f == item.Valid
}

// DeclaresOthers reports whether a row is a #Fields line that ends the shape. A
// server that restarts may log other fields.
func (r *Rows) DeclaresOthers(rec *record.Record) bool {
	declared := record.FieldsLine(rec.Text)
	return declared != nil && string(declared) != r.Declared && (r.Flags.Column.Name != "" || r.Declared != "" && !r.Flags.Column.Given())
}

// IsOtherHeader reports whether a row starts a file with other columns, which ends
// the shape too.
func (r *Rows) IsOtherHeader(rec *record.Record) bool {
	if r.Flags.Column.Name == "" || r.Header == "" {
		return false
	}
	own := rec.Field(r.ValueColumn)
	if chars.CountDigits(own) > 0 || item.IsMissing(own) || len(own) == 0 && r.ValueColumn < len(rec.Fields) {
		return false
	}
	if _, f := r.Flags.Parse(own); f.Numeric() {
		return false
	}
	hasNumber := slices.ContainsFunc(rec.Fields, func(f []byte) bool { return chars.CountDigits(chars.Clean(f)) > 0 })
	return !hasNumber && record.IndexOfName(rec.Names(), r.Flags.Column.Name) >= 0
}

// Value returns what should be the item of a line: all of it, an address joined to
// its mask, or the part before a comment.
func (l *Lines) Value(line []byte) ([]byte, advice.Misfit) {
	flags := &l.Flags
	value := chars.CleanLine(line)
	_, f := flags.Parse(value)
	if f == item.Grouped || f == item.Rounded || f == item.Valid && !MayBeSeveral(flags.Syntax, line, f) {
		return value, nil
	}
	first := record.FirstValue(line)
	rest := chars.Trim(bytes.TrimPrefix(chars.Trim(line), first))
	_, firstFault := flags.Parse(first)
	switch {
	case flags.Column.Number == 1 && f != item.Fraction:
		return first, nil
	case item.Masks(rest, first):
		return slices.Concat(first, []byte("/"), rest), nil
	case IsList(flags.Syntax, line):
		return nil, because(value, "is several values, unlike the lines around it", flags.ColumnHint("pass --column all to take them all", advice.Column{All: true}))
	case firstFault.Numeric() && isSemicolonComment(flags.Syntax, rest):
		return first, nil
	case (firstFault == item.Valid || firstFault == item.IPv6) && f == item.Text:
		return nil, because(value, "has more than a value, unlike the lines around it", flags.ColumnHint("pass --column 1 to take the first field", advice.Numbered(0)))
	}
	return value, nil
}

// isSemicolonComment tells "; withdrawn" from the rest of a list, as in "; 8".
func isSemicolonComment(s item.Syntax, rest []byte) bool {
	_, fault := s.Parse(record.FirstValue(rest))
	return bytes.HasPrefix(rest, []byte(";")) && !fault.Numeric()
}

// IsList reports whether a line is several values, all like elements.
func IsList(s item.Syntax, line []byte) bool {
	if _, fault := s.Parse(chars.CleanLine(line)); fault == item.Valid && !MayBeSeveral(s, line, fault) {
		return false
	}
	n := 0
	for value := range record.Divide(line, chars.Separators) {
		if _, fault := s.Parse(chars.Clean(value)); !fault.Numeric() {
			return false
		}
		n++
	}
	return n > 1
}

// MayBeSeveral reports whether a line that reads as one number, with a fault, has
// a bare comma or space that may divide two: "17,250", "12,0".
func MayBeSeveral(s item.Syntax, line []byte, fault item.Fault) bool {
	line = bytes.TrimRight(chars.Trim(line), chars.Separators)
	if fault == item.Valid && s.Thousands != 0 || len(line) == 0 || line[0] == '"' {
		return false
	}
	return fault != item.Rounded && bytes.IndexByte(line, ',') >= 0 || fault == item.Grouped && bytes.IndexByte(line, ' ') >= 0
}

// Cells returns the value of a row, and that of its second column if the table
// has one.
func (t *Table) Cells(rec *record.Record) (first, second []byte, misfit advice.Misfit) {
	switch {
	case t.Edge == record.Edge{}:
		misfit = t.miscount(rec)
	case t.In(rec) < 0:
		misfit = because(rec.Body, "has no value in line with the column's name")
	}
	if t.Role != "" {
		second = rec.Field(t.Span.In(rec))
	}
	return rec.Field(t.In(rec)), second, misfit
}

// miscount returns the reason, if any, why counting fields may not find the column
// in a row.
func (t *Table) miscount(rec *record.Record) advice.Misfit {
	flags, number := &t.Flags, t.Column+1
	if t.Column >= len(rec.Fields) {
		return because(rec.Body, fmt.Sprint("has no column ", number))
	}
	shifted := t.isShifted(rec)
	switch {
	case (shifted || t.MayBeGrouped()) && item.IsGrouped(rec.Body):
		return func() *advice.Refusal { return flags.RefuseValue(item.Grouped, chars.Trim(rec.Body)) }
	case shifted:
		return func() *advice.Refusal { return t.refuseShifted(rec) }
	case t.Separator != record.Blanks:
		return nil
	case t.Named && t.Column > 0 && len(rec.Fields) < t.Width:
		return because(rec.Body, fmt.Sprintf("has fewer fields than the header, so column %d is in doubt; separate the columns with tabs or commas", number))
	case t.Role == "" && !t.Given && t.startsRange(rec):
		return because(rec.Body, "may hold a range", flags.ThroughHint("if so", t.Column, t.Column+2))
	}
	return nil
}

// MayBeGrouped reports whether nothing rules out that a row such as 1,234 is one number.
func (t *Table) MayBeGrouped() bool {
	return !t.Named && t.Separator == ',' && !t.Given && !t.Flags.Column.Given()
}

// startsRange reports whether the column is the A of "A - B".
func (t *Table) startsRange(rec *record.Record) bool {
	if string(rec.Field(t.Column+1)) != "-" || string(rec.Field(t.Column+2)) == "-" {
		return false
	}
	_, f := t.Flags.Parse(rec.Field(t.Column + 2))
	return f == item.Valid
}

// isShifted reports whether a row has a separator too many, in a place where
// that could put a wrong value into the column or hide a second element.
func (t *Table) isShifted(rec *record.Record) bool {
	last := max(t.Column, t.Span.Column)
	for c := t.Width; c < len(rec.Fields); c++ {
		extra := rec.Field(c)
		if len(extra) == 0 {
			continue
		}
		if !t.Flags.Column.Given() {
			if _, f := t.Flags.Parse(extra); f == item.Valid {
				return true
			}
		}
		// Between spaces, the last column is often free text.
		lastIsText := t.Separator == record.Blanks && last < t.Width-1
		if t.Named && !lastIsText && (last > 0 || chars.CountDigits(rec.Field(1)) == 3) {
			return true
		}
	}
	return false
}

func (t *Table) refuseShifted(rec *record.Record) *advice.Refusal {
	f := t.Flags
	message := fmt.Sprintf("%s has more fields than the other rows, so column %d is in doubt", chars.Quote(rec.Body), t.Column+1)
	if f.Universe.IPv4 && !f.Column.Given() {
		return advice.Refuse(0, message, advice.Choice("--column NUMBER", f.WithColumn(advice.Numbered(t.Column))), f.AnywhereHint())
	}
	return advice.Refuse(0, message+"; quote any field that holds a separator", f.ColumnHint("--column all takes every field", advice.Column{All: true}))
}

// IsOneColumn reports whether the table is only a list below a header.
func (t *Table) IsOneColumn() bool {
	return t.Separator == record.WholeLine && t.Column == 0 && t.Role == ""
}

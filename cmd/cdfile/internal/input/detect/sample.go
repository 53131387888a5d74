package detect

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// A Row is a record of the sample that is not blank.
type Row struct {
	record.Record
	Line, EndLine int          // from the start of the preview, which is 0
	End           int          // likewise, in bytes
	faults        []item.Fault // of each field
	rule          []byte       // the one that follows it
}

func (r *Row) hasNumber() bool { return slices.ContainsFunc(r.faults, item.Fault.Numeric) }

func (r *Row) isNumeric(column int) bool {
	return 0 <= column && column < len(r.faults) && r.faults[column].Numeric()
}

// A sample is the first rows of the preview, as one dialect divides them.
type sample struct {
	record.Dialect
	rows     []Row
	declared []string // the names in a #Fields line
	complete bool     // no row follows
	tied     bool     // between bars and commas, which convention does not decide
}

func (d detector) dialect(separator rune) record.Dialect {
	in := record.Dialect{Separator: separator, Given: d.Separator != 0, Verbatim: d.Keys}
	switch {
	case !d.Keys && (!in.Given || separator == ';'):
		in.Comment = d.semicolonComment(separator)
	case d.Keys && d.Declared != "":
		in.Comment = "#"
	}
	if d.Keys { // a key may hold a CR, unless that is what ends the first row
		bare := withoutQuoted(d.Text[:min(len(d.Text), PreviewBytes)])
		next := bytes.TrimLeft(bare[record.LineLength(bare):], "\r")
		in.OnlyLF = len(next) == 0 || next[0] == '\n'
	}
	return in
}

func (d detector) sample(separator rune) sample {
	s := sample{Dialect: d.dialect(separator), declared: record.FieldNames(d.Declared)}
	for next := (Row{}); len(s.rows) < audit.SampleRows; {
		s.complete = next.End == len(d.Text) && d.Ended
		if s.complete || !next.Scan(d.Text[next.End:], s.Dialect, d.Ended) {
			break
		}
		if len(s.rows) > 0 && d.declaresOthers(next.Text) {
			s.complete = true // the rows below have another shape
			break
		}
		next.Line, next.EndLine, next.End = next.EndLine, next.EndLine+next.Lines, next.End+len(next.Text)
		if !next.Blank() || d.Keys && d.Column.Name == "" && len(next.Fields) > 0 && len(next.Body) > 0 {
			d.add(&s, d.examine(next, separator))
		} else if len(s.rows) > 0 && record.IsRule(next.Body) {
			s.rows[len(s.rows)-1].rule = next.Body
		}
	}
	return s
}

func (d detector) declaresOthers(line []byte) bool {
	declared := record.FieldsLine(line)
	return declared != nil && d.Declared != "" && string(declared) != d.Declared && d.Column.Number == 0
}

// examine returns a copy of a row that knows what each of its fields is.
func (d detector) examine(r Row, separator rune) Row {
	r.Fields = slices.Clone(r.Fields)
	if separator == record.WholeLine {
		r.Fields[0] = chars.CleanLine(r.Body)
	}
	r.faults = make([]item.Fault, len(r.Fields))
	for c := range r.Fields {
		f := d.faultOf(r.Field(c))
		if separator == record.WholeLine && !d.Keys && f.Numeric() && shape.MayBeSeveral(d.Syntax, r.Body, f) {
			f = item.Text
		}
		r.faults[c] = f
	}
	return r
}

// faultOf says what a value is. In a text set, any value counts as an element.
func (d detector) faultOf(value []byte) item.Fault {
	if d.Keys && len(value) > 0 {
		return item.Valid
	}
	_, f := d.Parse(value)
	return f
}

// add appends a row to a sample, unless it is a part of the header above it.
func (d detector) add(s *sample, r Row) {
	// Among keys, only a rule inside a box shows that its header has more than one line.
	mayBeHeader := d.Keys && len(s.rows) == 1 && (s.Separator != record.BoxBar || bytes.ContainsAny(d.Text, "├╞"))
	if mayBeHeader || len(s.rows) > 0 && !r.hasNumber() && s.firstWithNumber() < 0 {
		header := &s.rows[len(s.rows)-1]
		if s.moveIndexName(header, &r) || s.isTypes(header, &r) {
			header.End, header.EndLine = r.End, r.EndLine
			return
		}
	}
	s.rows = append(s.rows, r)
}

// moveIndexName moves the name of an index, which pandas puts on a line below the
// others, up among them. It reports whether the row was that line.
func (s sample) moveIndexName(header, r *Row) bool {
	index := bytes.TrimRight(r.Body, " ")
	if s.Separator != record.Blanks || len(r.Body) != len(header.Body) || len(index) >= header.Edges(0).Left-1 {
		return false
	}
	header.Scan(slices.Concat(index, header.Text[len(index):]), s.Dialect, true)
	header.faults = slices.Repeat([]item.Fault{item.Text}, len(header.Fields))
	return true
}

// isTypes recognises the types of the columns. R writes them as <int>, and DuckDB
// and Polars in the header's part of a box.
func (s sample) isTypes(header, r *Row) bool {
	if len(r.Fields) != len(header.Fields) {
		return false
	}
	isBare := func(name string) bool { return !strings.HasPrefix(name, "<") || !strings.HasSuffix(name, ">") }
	return s.isBoxed(header) && !header.isRuled() || chars.IsSpace(header.Body[0]) && !slices.ContainsFunc(r.Names(), isBare)
}

func (s sample) isBoxed(r *Row) bool {
	first, _ := utf8.DecodeRune(chars.Trim(r.Body))
	return s.Separator == record.BoxBar && strings.ContainsRune(record.BoxBars, first)
}

// semicolonComment returns what starts a comment that has a semicolon for a #.
// In a table of semicolons, it could also end an empty first field.
func (d detector) semicolonComment(separator rune) string {
	switch at := bytes.IndexByte(d.Text[:record.LineLength(d.Text)], ';'); {
	case separator == record.Blanks && at > 0 && !chars.IsSpace(d.Text[at-1]):
		return ""
	case separator == record.WholeLine || separator == record.Blanks:
		return ";"
	case separator != ';':
		return "; "
	}
	comment := ""
	for line := range bytes.Lines(d.Text[:min(len(d.Text), PreviewBytes)]) {
		first, _, found := bytes.Cut(bytes.TrimRight(line, "\r\n"), []byte(";"))
		if _, f := d.Parse(chars.Clean(first)); !f.Numeric() {
			continue
		}
		switch {
		case !found:
			comment = ";"
		case chars.TrailingSpace(first) == 0:
			return "; "
		default:
			return ";"
		}
	}
	return comment
}

func (s sample) width() (widest int) {
	for _, r := range s.rows {
		widest = max(widest, len(r.Fields))
	}
	return widest
}

// firstWithNumber returns the index of the first row that has one, or -1.
func (s sample) firstWithNumber() int {
	return slices.IndexFunc(s.rows, func(r Row) bool { return r.hasNumber() })
}

// header returns the names in a #Fields line, and for further columns those in the
// row above the first number, if that has a name for each.
func (s sample) header() []string {
	var names []string
	if at := s.firstWithNumber(); at > 0 && len(s.rows[at-1].Fields) >= len(s.rows[at].Fields) {
		names = s.rows[at-1].Names()
	}
	return slices.Concat(s.declared, names[min(len(s.declared), len(names)):])
}

func (s sample) field(column int) audit.Field { return audit.ColumnField(s.header(), column) }

// fields returns some of the columns, with their tallies.
func (s sample) fields(columns []int) (fields []audit.Field) {
	header, tallies := s.header(), s.tallies()
	for _, c := range columns {
		f := audit.ColumnField(header, c)
		f.Tally = tallies[c]
		fields = append(fields, f)
	}
	return fields
}

// tallies count each column, in the rows that have a number and are no title.
func (s sample) tallies() []audit.Tally {
	rows := s.rows
	for at, r := range rows[:min(len(rows), maxPreamble)] {
		if !r.hasNumber() && len(r.Fields) > 1 && at+1 < len(rows) && rows[at+1].hasNumber() {
			rows = rows[at+1:]
			break
		}
	}
	tallies := make([]audit.Tally, s.width())
	for _, r := range rows {
		if !r.hasNumber() {
			continue
		}
		for c, f := range r.faults {
			tallies[c].Add(f)
		}
	}
	return tallies
}

// candidates returns the columns that could be elements: those in which at least
// half of the values look like one, or failing that any value.
func (d detector) candidates(s sample) (columns []int) {
	tallies := s.tallies()
	for _, qualifies := range []func(audit.Tally) bool{d.IsCandidate, audit.Tally.IsMostlyNumeric, audit.Tally.HasNumber} {
		for c, t := range tallies {
			if qualifies(t) {
				columns = append(columns, c)
			}
		}
		if len(columns) > 0 {
			break
		}
	}
	return columns
}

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

func (d detector) sample(separator rune) sample {
	s := sample{Dialect: record.Dialect{Separator: separator, Comment: d.semicolonComment(separator)}, declared: record.FieldNames(d.Declared)}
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
		if !next.Blank() {
			s.add(d.examine(next, separator))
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
		_, f := d.Parse(r.Field(c))
		if separator == record.WholeLine && f.Numeric() && shape.MayBeSeveral(d.Syntax, r.Body, f) {
			f = item.Text
		}
		r.faults[c] = f
	}
	return r
}

// add appends a row, unless it is a part of the header above it.
func (s *sample) add(r Row) {
	if len(s.rows) > 0 && !r.hasNumber() && s.firstWithNumber() < 0 {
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

// score says how well the separator explains the sample.
func (s sample) score() (score int) {
	width := 0
	for _, r := range slices.Backward(s.rows) {
		if s.Separator != record.WholeLine && len(r.Fields) < 2 && !s.isBoxed(&r) && (s.Separator != record.Tuple || len(r.Fields[0]) == len(r.Body)) {
			continue
		}
		if r.hasNumber() {
			score += 2
			if slices.ContainsFunc(r.Fields, func(f []byte) bool { return bytes.Count(f, []byte(`"`))%2 == 1 }) {
				score-- // it may have cut through a quoted field
			}
			if width == 0 {
				width = len(r.Fields)
			}
		}
		if len(r.Fields) == width && (r.hasNumber() || s.Separator != record.WholeLine) {
			score++
		}
	}
	return score
}

// findHeader returns the row that has a field with a name.
func (s sample) findHeader(name string) (at int, ok bool) {
	at = slices.IndexFunc(s.rows[:min(len(s.rows), maxPreamble)], func(r Row) bool { return record.IndexOfName(r.Names(), name) >= 0 })
	return max(at, 0), at >= 0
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

// bestSample tries each separator. On a tie the earlier wins.
func (d detector) bestSample() sample {
	if d.Separator != 0 {
		return d.sample(d.Separator)
	}
	var best sample
	bestScore := -1
	for _, separator := range d.separators() {
		if best.Separator == record.BoxBar {
			break // blanks would make fields of its bars
		}
		s := d.sample(separator)
		switch score := d.scoreWithFlags(s); {
		case score > bestScore || separator == record.Tuple && score == bestScore && score > 0:
			best, bestScore = s, score
		case score == bestScore && best.Separator == '|' && separator == ',':
			best.tied = true
		}
	}
	return best
}

func (d detector) separators() []rune {
	separators := []rune{record.WholeLine, '\t', ';', '|', ','}
	if bytes.HasPrefix(d.Text, []byte("(")) || bytes.HasPrefix(d.Text, []byte("[")) {
		separators = append(separators, record.Tuple)
	}
	if bytes.ContainsAny(d.Text[:min(len(d.Text), 4<<10)], record.BoxBars) {
		separators = append(separators, record.BoxBar)
	}
	return append(separators, record.Blanks)
}

// scoreWithFlags favours a sample that has the column which a flag asks for.
func (d detector) scoreWithFlags(s sample) int {
	if s.Separator == record.WholeLine && (d.Column.Number > 1 || d.Span.Role != "") {
		return 0
	}
	if d.Column.Name == "" {
		return s.score()
	}
	_, found := s.findHeader(d.Column.Name)
	isDeclared := d.Declared != "" && len(s.rows) > 0 && len(s.rows[0].Fields) == len(s.declared)
	return s.score() + 4*audit.SampleRows*count(found || isDeclared)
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

package detect

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// newTable fills in what follows from the separator and the rows above the data.
func newTable(s sample, column int, above []Row) *shape.Table {
	t := &shape.Table{Rows: shape.Rows{Dialect: s.Dialect}, Cell: shape.Cell{Column: column}, Width: s.width(), Named: len(above) > 0}
	if t.Named && (len(above[len(above)-1].Fields) > 1 || column == 0) {
		t.Width = len(above[len(above)-1].Fields)
	}
	return t
}

// tableAt plans to read a column that no name has pointed to.
func (d detector) tableAt(s sample, column int) (t *shape.Table, above []Row) {
	above = d.findPreamble(s.rows, func(r *Row) []byte { return r.Field(column) })
	if len(above) == len(s.rows) {
		above = nil // the column has no element at all
	}
	t = newTable(s, column, above)
	if len(above) > 0 && column > 0 && !above[len(above)-1].hasNumber() && hasRowNames(t.Width, s.rows[len(above):], column) {
		t.Width++
	}
	return t, above
}

// onlyCandidate chooses the column, if there is no doubt about it.
func (v survey) onlyCandidate() (Plan, error) {
	s, column := v.sample, v.candidates[0]
	first := &s.rows[s.firstWithNumber()]
	switch {
	case s.Separator == ',' && !s.Given && (len(v.candidates) == 1 || len(s.rows) == 1) && isInBrackets(first, column):
		return Plan{}, advice.Refuse(first.Line, chars.Quote(first.Body)+" has a list among other text; give the list alone",
			v.ColumnHint(fmt.Sprintf("for that one field, pass --column %d", column+1), advice.Numbered(column)))
	case len(v.candidates) > 1:
		return Plan{}, v.ambiguity()
	case s.tied:
		return Plan{}, advice.Refuse(s.rows[0].Line, chars.Quote(s.rows[0].Body)+" could be divided at | or at commas; say which with --separator")
	}
	t, above := v.tableAt(s, column)
	if r := v.auditSample(t, first.Line); r != nil {
		return Plan{}, r
	}
	return Plan{Shape: t, Above: above}, nil
}

// isInBrackets reports whether a field is in the middle of something like f(7, 8, 9).
func isInBrackets(r *Row, column int) bool {
	depth := func(fields [][]byte) (open int) {
		for _, c := range bytes.Join(slices.DeleteFunc(slices.Clone(fields), isQuoted), nil) {
			open += chars.One(c == '[' || c == '(' || c == '{') - chars.One(c == ']' || c == ')' || c == '}')
		}
		return open
	}
	return r.isNumeric(column) && depth(r.Fields[:column]) > 0 && depth(r.Fields[column:]) < 0
}

func isQuoted(field []byte) bool { return bytes.HasPrefix(chars.Trim(field), []byte(`"`)) }

// ambiguity refuses a sample with several candidates.
func (v survey) ambiguity() *advice.Refusal {
	s, a, b := v.sample, v.candidates[0], v.candidates[1]
	example := &s.rows[max(slices.IndexFunc(s.rows, func(r Row) bool { return r.isNumeric(b) }), 0)]
	r := v.SeveralColumns(example.Body, s.fields(v.candidates))
	r.Line = example.Line
	if s.rows[0].hasNumber() || len(s.rows[0].Fields) == 1 {
		r.Hints = append(r.Hints, v.ThousandsHints(example.Body)...)
	}
	isEnd := audit.HasWord(s.field(b).Name, audit.EndWords...)
	if v.ascends(s, a, b) && (isEnd || v.Universe.IPv4 && (b == a+1 || string(example.Field(a+1)) == "-")) {
		if isEnd { // so every field would be only the ends
			r.Hints = slices.DeleteFunc(r.Hints, func(h advice.Hint) bool { return len(h.Tries) > 0 && h.Tries[0].Column.All })
		}
		r.Hints = append(r.Hints, v.ThroughHint("for ranges", a, b))
	}
	if s.Separator == record.Blanks && !v.TakesIPv6() { // which has that hint already
		r.Hints = append(r.Hints, v.AnywhereHints(example.Body)...)
	}
	return r
}

func (v survey) tableByNumber() (Plan, error) {
	if v.Column.Number == 0 {
		return Plan{}, nil
	}
	s, column, frame := v.sample, v.Column.Number-1, 0
	// To cut and awk, the bar that starts a row ends an empty first field. A
	// number counts that field if it then finds elements, as scripts rely on it.
	isFramed := s.Separator == '|' && !slices.ContainsFunc(s.rows, func(r Row) bool { return r.hasNumber() && r.Body[0] != '|' })
	if isFramed && !slices.Contains(v.candidates, column) {
		frame = 1
	}
	t, above := v.tableAt(s, column+frame)
	p := Plan{Shape: t, Above: above}
	if isFramed && frame == 0 && slices.Contains(v.candidates, column+1) {
		p.Notes = append(p.Notes, fmt.Sprintf("the bar that starts each row ends column 1, so this reads column %s; --column NAME leaves no doubt", s.field(column)))
	}
	names := s.declared
	if len(above) > 0 {
		names = above[len(above)-1].Names()
	}
	err := v.addSpan(&p, t, names, frame)
	return p, err
}

func (d detector) newTableAudit(s sample, t *shape.Table) *audit.Table {
	spanColumn := t.Column
	if t.Role != "" {
		spanColumn = t.Span.Column
	}
	return d.NewTable(s.header(), s.width(), t.Column, spanColumn, &s.rows[len(s.rows)-1].Record)
}

// auditSample refuses a column that the sample itself casts doubt on. line is
// that of the first row of data.
func (v survey) auditSample(t *shape.Table, line int) *advice.Refusal {
	a := v.newTableAudit(v.sample, t)
	for at := range v.sample.rows {
		r := &v.sample.rows[at]
		a.Watch(r.Body, r.Fields)
	}
	r := a.Doubt()
	if r != nil {
		r.Line = line
	}
	return r
}

// announceColumn notes a column that no flag chose, with the flag that confirms it.
// A plain list leaves nothing to choose.
func (d detector) announceColumn(p *Plan, s sample, t *shape.Table) {
	hasRemarks := s.Separator == ';' && s.Comment == ";" && t.Column == 0 && t.Role == "" // as in "7 ; why"
	if len(p.Above) == 0 && (s.width() < 2 || hasRemarks) {
		return
	}
	header := s.declared
	if len(p.Above) > 0 && len(header) == 0 && len(p.Above[len(p.Above)-1].Fields) >= t.Width {
		header = p.Above[len(p.Above)-1].Names()
	}
	chosen := audit.ColumnField(header, t.Column)
	described := "reading column " + chosen.String()
	if d.findsByName(t, chosen.Name) {
		chosen.Column = advice.Column{Name: chosen.Name}
		p.HeaderNamed = len(p.Above) == 0 || !d.mayBeData(&p.Above[len(p.Above)-1])
		if s.width() < 2 && p.HeaderNamed {
			described = "skipped the header " + chosen.String()
		}
	}
	flags := "--column " + chosen.Column.String()
	if t.Role != "" {
		flags += fmt.Sprintf(" --%s %d", t.Role, t.Span.Column+1)
	}
	p.Notes = append(p.Notes, audit.Announcement(described, flags, d.KeyColumn(header, &s.rows[len(s.rows)-1].Record, t.Column)))
}

// mayBeData reports whether a header has an element. Naming one of its fields would
// not tell the user that a row is lost.
func (d detector) mayBeData(header *Row) bool {
	return header.hasNumber() || d.HasAddressAmongText(header.Body)
}

// findsByName reports whether --column NAME would read the same column.
func (d detector) findsByName(t *shape.Table, name string) bool {
	column, err := advice.ParseColumn(name)
	if err != nil || column.Name == "" || len(name) > maxShownName || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return false
	}
	d.Column = column
	p, err := d.planRows(d.bestSample())
	named, ok := p.Shape.(*shape.Table)
	return err == nil && ok && named.Column == t.Column && named.Separator == t.Separator && named.Key == ""
}

const maxShownName = 200

package detect

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// newTable fills in what follows from the separator and the rows above the data.
func newTable(s sample, column int, above []Row) *shape.Table {
	t := &shape.Table{Rows: shape.Rows{Dialect: s.Dialect}, Column: column, Width: s.width(), Named: len(above) > 0}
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
			open += count(c == '[' || c == '(' || c == '{') - count(c == ']' || c == ')' || c == '}')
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
	if s.Separator == record.Blanks {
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

func (v survey) tableByName() (Plan, error) {
	s := v.sample
	switch {
	case v.Column.Name == "":
		return Plan{}, nil
	case len(s.rows) == 0 || s.firstWithNumber() < 0 && !s.complete && len(s.rows) < audit.SampleRows:
		return undecided, nil
	}
	return firstPlan(v.downwardRecords, v.tableBelowHeader, v.tableBelowComment, v.missingName)
}

// downwardRecords recognises lines such as "id: 7", one for each field of a record.
func (v survey) downwardRecords() (Plan, error) {
	at := slices.IndexFunc(v.sample.rows, func(r Row) bool {
		return bytes.EqualFold(r.Key(), []byte(v.Column.Name)) && len(r.Fields) <= 3 && r.isNumeric(len(r.Fields)-1) && bytes.ContainsAny(r.Body, ":=|")
	})
	if at < 0 || v.Span.Role != "" || slices.Contains(v.candidates, 0) {
		return Plan{}, nil
	}
	example := &v.sample.rows[at]
	t := newTable(v.sample, len(example.Fields)-1, nil)
	t.Key = string(example.Key())
	return Plan{Shape: t}, nil
}

func (v survey) tableBelowHeader() (Plan, error) {
	s := v.sample
	at, found := s.findHeader(v.Column.Name)
	if !found {
		return Plan{}, nil
	}
	header, names := &s.rows[at], s.rows[at].Names()
	column, err := findName(names, v.Column.Name, "column", header.Line)
	if err != nil {
		return Plan{}, err
	}
	t := newTable(s, column, s.rows[:at+1])
	if !t.IsOneColumn() {
		if err := v.allowForRowNames(t, header, s.rows[at+1:]); err != nil {
			return Plan{}, err
		}
		names = append(make([]string, t.Column-column), names...)
	}
	p := Plan{Shape: t, Above: s.rows[:at+1]}
	if err := v.addSpan(&p, t, names, 0); err != nil {
		return Plan{}, err
	}
	if t.Edge != (record.Edge{}) && v.Span.Column.Name != "" {
		t.SpanEdge = header.extent(t.SpanColumn)
	}
	return p, nil
}

func (v survey) tableBelowComment() (Plan, error) {
	names := v.commentedNames(v.sample, v.Column.Name)
	if names == nil {
		return Plan{}, nil
	}
	column, err := findName(names, v.Column.Name, "column", v.sample.rows[0].Line)
	if err != nil {
		return Plan{}, err
	}
	t := newTable(v.sample, column, nil)
	if v.Declared != "" {
		t.Width, t.Named = len(names), true
	}
	p := Plan{Shape: t}
	err = v.addSpan(&p, t, names, 0)
	return p, err
}

// commentedNames returns the names in a comment above the rows, if name is among them.
func (d detector) commentedNames(s sample, name string) []string {
	if record.IndexOfName(s.declared, name) >= 0 {
		return s.declared
	}
	var comment record.Record
	comment.Scan([]byte(d.Comment), s.Dialect, true)
	if names := comment.Names(); record.IndexOfName(names, name) >= 0 && len(names) == len(s.rows[0].Fields) {
		return names
	}
	return nil
}

func (v survey) missingName() (Plan, error) {
	s := v.sample
	if !s.complete && len(s.rows) < 3 && !v.Full {
		return undecided, nil // these may be titles
	}
	header := s.rows[max(s.firstWithNumber()-1, 0)]
	if v.Declared != "" {
		header.Body = []byte(v.Declared)
	}
	message := fmt.Sprintf("no column is named %q in %s; --column also takes a number", v.Column.Name, chars.Quote(header.Body))
	if !v.Keys {
		message += ", or all"
	}
	if !v.Keys && len(v.Column.Parts()) > 1 {
		message += "; only a text set takes several columns as one key"
	}
	return Plan{}, advice.Refuse(header.Line, message, v.SeparatorHints(header.Body, s.Separator)...)
}

func findName(names []string, name, flag string, line int) (int, error) {
	if column := slices.Index(names, name); column >= 0 && !slices.Contains(names[column+1:], name) {
		return column, nil // the name's own letter case goes before any other
	}
	column := record.IndexOfName(names, name)
	if column < 0 {
		return 0, advice.Refuse(line, fmt.Sprintf("no column is named %q; --%s also takes a number", name, flag))
	}
	if again := record.IndexOfName(names[column+1:], name); again >= 0 {
		return 0, advice.Refuse(line, fmt.Sprintf("columns %d and %d are both named %q; give --%s a number", column+1, column+again+2, name, flag))
	}
	return column, nil
}

func (d detector) newTableAudit(s sample, t *shape.Table) *audit.Table {
	spanColumn := t.Column
	if t.Role != "" {
		spanColumn = t.SpanColumn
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

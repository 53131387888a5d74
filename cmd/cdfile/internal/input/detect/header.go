package detect

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// This file finds the column that --column names, for numbers and for keys.

func (v survey) tableByName() (Plan, error) {
	s := v.sample
	switch {
	case v.Column.Name == "":
		return Plan{}, nil
	case len(s.rows) == 0 || s.firstWithNumber() < 0 && !s.complete && len(s.rows) < audit.SampleRows:
		return undecided, nil
	}
	return firstPlan(v.downwardRecords, v.tableBelowNames)
}

// downwardRecords recognises lines such as "id: 7", one for each field of a record.
func (v survey) downwardRecords() (Plan, error) {
	at := slices.IndexFunc(v.sample.rows, func(r Row) bool {
		return bytes.EqualFold(record.Key(r.Field(0)), []byte(v.Column.Name)) && len(r.Fields) <= 3 && r.isNumeric(len(r.Fields)-1) && bytes.ContainsAny(r.Body, ":=|")
	})
	if at < 0 || v.Span.Role != "" || slices.Contains(v.candidates, 0) {
		return Plan{}, nil
	}
	example := &v.sample.rows[at]
	t := newTable(v.sample, len(example.Fields)-1, nil)
	t.Key = string(record.Key(example.Field(0)))
	return Plan{Shape: t}, nil
}

func (v survey) tableBelowNames() (Plan, error) {
	names, above := v.findNames(v.sample)
	if names == nil {
		return v.missingName()
	}
	t, err := v.locate(v.Column.Name, names, above)
	if err != nil {
		return Plan{}, err
	}
	p := Plan{Shape: t, Above: above}
	unnamed := make([]string, max(t.Width-len(names), 0)*chars.One(above != nil)) // the column of row names
	if err := v.addSpan(&p, t, append(unnamed, names...), 0); err != nil {
		return Plan{}, err
	}
	if t.Edge != (record.Edge{}) && v.Span.Column.Name != "" {
		t.Span.Edge = above[len(above)-1].extent(t.Span.Column)
	}
	return p, nil
}

// findNames returns the names of the columns if that of --column is among them, and the rows above
// the data. There are no such rows if the names are in a comment.
func (d detector) findNames(s sample) (names []string, above []Row) {
	if d.Column.Name == "" || len(s.rows) == 0 {
		return nil, nil
	}
	hasName := func(r Row) bool { return record.IndexOfName(r.Names(), d.Column.Name) >= 0 }
	at := slices.IndexFunc(s.rows[:min(len(s.rows), maxPreamble)], hasName)
	if d.Keys && at >= 0 && at+1 < len(s.rows) && hasName(s.rows[at+1]) && d.isTitle(s, at) {
		at++
	}
	mayBeKey := d.Keys && (at > 0 || d.Declared != "") // so a row of data may have the name too
	if names := d.commentedNames(s); names != nil && (at < 0 || mayBeKey) {
		return names, nil
	}
	if at < 0 || d.declaredSeparator() == 0 && !d.dividesHeader(s, at) {
		return nil, nil
	}
	return s.rows[at].Names(), s.rows[:at+1]
}

// isTitle judges a row that has the column's name, as the next row has. It is a title if a blank line
// follows it, if it fills only its first field, or if it is words with the name in another letter case.
func (d detector) isTitle(s sample, at int) bool {
	r := &s.rows[at]
	isOneField := len(r.Fields) > 1 && strings.Join(r.Names()[1:], "") == ""
	return r.EndLine < s.rows[at+1].Line && !r.isRuled() || isOneField || s.Separator == record.Blanks && !slices.Contains(r.Names(), d.Column.Name)
}

// dividesHeader reports whether the row with an index can be a header under the sample's separator.
// Keys need more rules for that, since their values show nothing.
func (d detector) dividesHeader(s sample, at int) bool {
	header := &s.rows[at]
	if len(header.Fields) > 1 || s.isBoxed(header) { // but "id" must not be found in "n,user id"
		return !d.Keys || s.Separator != record.Blanks || !bytes.ContainsAny(withoutQuoted(header.Body), "\t"+marks)
	}
	// The header a,b has two columns, and not one of that name, unless the rows below have only one.
	hasComma := func(r Row) bool { return bytes.ContainsRune(withoutQuoted(r.Body), ',') }
	hasTwo := hasComma(*header) && slices.ContainsFunc(s.rows[min(at+1, len(s.rows)-1):], hasComma)
	return !hasTwo && (!d.Keys || s.Separator == record.WholeLine)
}

// locate plans to read the column that has a name.
func (v survey) locate(name string, names []string, above []Row) (*shape.Table, error) {
	s := v.sample
	header := &s.rows[max(len(above)-1, 0)]
	column, err := findName(names, name, "column", header.Line)
	if err != nil {
		return nil, err
	}
	t := newTable(s, column, above)
	if above == nil && (v.Declared != "" || v.Keys) {
		t.Width, t.Named = len(names), true
	}
	if above == nil || t.IsOneColumn() {
		return t, nil
	}
	return t, v.allowForRowNames(t, header, s.rows[len(above):])
}

// commentedNames returns the names in a comment above the rows, if that of --column is among them.
func (d detector) commentedNames(s sample) []string {
	if record.IndexOfName(s.declared, d.Column.Name) >= 0 {
		return s.declared
	}
	var comment record.Record
	comment.Scan([]byte(d.Comment), s.Dialect, true)
	if names := comment.Names(); record.IndexOfName(names, d.Column.Name) >= 0 && len(names) == len(s.rows[0].Fields) {
		return names
	}
	return nil
}

func (v survey) missingName() (Plan, error) {
	s := v.sample
	if len(s.rows) == 0 || !s.complete && len(s.rows) < 3 && !v.Full {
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

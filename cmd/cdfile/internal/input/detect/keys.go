package detect

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// This file plans for a text set. Among numbers, the values show where the data starts and what
// divides it. Any text can be a key, so here only a header can show that, or else the first row.

// keyLines plans for keys that are whole lines.
func (d detector) keyLines() (Plan, error) {
	if !d.Keys || d.Column.Given() {
		return Plan{}, nil
	}
	d.Text = d.Text[:min(len(d.Text), PreviewBytes)]
	if len(d.Text) == 0 || len(d.Text) < PreviewBytes && !d.Ended && bytes.IndexByte(d.Text, '\n') < 0 {
		return undecided, nil
	}
	return Plan{Shape: shape.KeyLines{LineEnd: d.lineEnd()}}, nil
}

// keyTable plans for keys in columns.
func (d detector) keyTable() (p Plan, err error) {
	if !d.Keys {
		return Plan{}, nil
	}
	columns, s := []advice.Column{d.Column}, d.sampleWithName(d.Column.Name)
	parts := d.Column.Parts()
	firstNamed := slices.IndexFunc(parts, func(c advice.Column) bool { return c.Name != "" })
	// A header can name a column "a,b". But "1,2" below the first row is a value.
	if names, above := d.keyHeader(s, d.Column.Name); names == nil || firstNamed < 0 && len(above) > 1 {
		columns = parts
	}
	t := &shape.KeyTable{Rows: shape.Rows{Flags: d.Flags, Declared: d.Declared}}
	if lead := columns[min(max(firstNamed, 0), len(columns)-1)]; lead.Name == "" {
		p, err = d.keysByNumber(t, columns)
	} else {
		d.Column = lead
		p, err = survey{detector: d, sample: d.sampleWithName(lead.Name)}.keysByName(t, columns)
	}
	p.Remedy = append(d.SeparatorHints(d.Text, t.Separator), d.SkipHints()...)
	return p, err
}

// sampleWithName divides the rows so that a header has a name. A title may have it too, so a
// header that is as wide as the row below it goes first, and then the one that is highest.
func (d detector) sampleWithName(name string) (best sample) {
	bestScore := -1
	for _, separator := range d.separators() {
		s, score := d.sample(separator), 0
		if names, above := d.keyHeader(s, name); names != nil {
			isConfirmed := len(above) == len(s.rows) || len(s.rows[len(above)].Fields) == len(names)
			score = (2+count(isConfirmed))*maxPreamble - len(above)
		}
		if score > bestScore {
			best, bestScore = s, score
		}
	}
	return best
}

// keyHeader returns the names of the columns if name is among them, and the rows above the data.
func (d detector) keyHeader(s sample, name string) (names []string, above []Row) {
	at, found := s.findHeader(name)
	if name == "" || len(s.rows) == 0 {
		return nil, nil
	}
	if names := d.commentedNames(s, name); names != nil && (!found || at > 0 || d.Declared != "") {
		return names, nil
	}
	header := &s.rows[at]
	switch bare := withoutQuoted(header.Body); {
	case !found:
		return nil, nil
	case d.declaredSeparator() != 0 || s.isBoxed(header):
	case s.Separator == record.WholeLine && bytes.ContainsRune(bare, ','): // two columns, and not one named "a,b"
		return nil, nil
	case s.Separator != record.WholeLine && len(header.Fields) < 2:
		return nil, nil
	case s.Separator == record.Blanks && bytes.ContainsAny(bare, "\t"+marks): // lest "id" be found in "n,user id"
		return nil, nil
	}
	return header.Names(), s.rows[:at+1]
}

func (v survey) keysByName(t *shape.KeyTable, columns []advice.Column) (Plan, error) {
	s := v.sample
	names, above := v.keyHeader(s, v.Column.Name)
	if len(s.rows) == 0 {
		return undecided, nil
	} else if names == nil {
		return v.missingName()
	}
	header := &s.rows[max(len(above)-1, 0)] // or the first row, if the names are in a comment
	t.Dialect, t.Names, t.Width, t.Padded = s.Dialect, names, len(names), s.hasPadding(header) || header.isRuled()
	if len(above) > 0 {
		t.Header = string(chars.Trim(header.Body))
	}
	for _, c := range columns {
		// The rules for row names and aligned columns are those of a table of numbers.
		one := &shape.Table{Rows: t.Rows, Column: c.Number - 1, Width: len(names)}
		if c.Name != "" {
			var err error
			if one.Column, err = findName(names, c.Name, "column", header.Line); err != nil {
				return Plan{}, err
			}
			t.ValueColumn = one.Column
			if len(above) > 0 && !one.IsOneColumn() {
				v.followRowNames(one, header, s.rows[len(above):])
			}
			t.Width = one.Width + count(one.Edge != record.Edge{} && header.isIndented())
		}
		t.Cells = append(t.Cells, shape.Cell{Column: one.Column, Edge: one.Edge})
	}
	return Plan{Shape: t, Above: above, HeaderNamed: true}, nil
}

func (d detector) keysByNumber(t *shape.KeyTable, columns []advice.Column) (Plan, error) {
	// A quoted field may take the first row past its line, whichever the separator is.
	var first record.Record
	for _, separator := range ",;\t" {
		var r record.Record
		if len(d.Text) == 0 || !r.Scan(d.Text, d.dialect(cmp.Or(d.declaredSeparator(), separator)), d.Ended) {
			return undecided, nil
		}
		if len(r.Text) > len(first.Text) {
			first = r
		}
	}
	separator := d.declaredSeparator()
	if separator == 0 {
		var tie rune
		if separator, tie, t.Doubtful = separatorOf(first.Body); tie != 0 {
			return Plan{}, advice.Refuse(0, fmt.Sprintf("%s could be divided at %s or at %s; say which with --separator",
				chars.Quote(first.Body), advice.NameSeparator(separator), advice.NameSeparator(tie)))
		}
	}
	s := d.sample(separator)
	if len(s.rows) == 0 {
		return undecided, nil
	}
	t.Dialect, t.Width, t.Padded = s.Dialect, len(s.rows[0].Fields), s.hasPadding(&s.rows[0])
	var indexes []int
	for _, c := range columns {
		t.Cells, indexes = append(t.Cells, shape.Cell{Column: c.Number - 1}), append(indexes, c.Number-1)
	}
	return Plan{Shape: t, Notes: d.noteRival(s, s.rows, indexes...)}, nil
}

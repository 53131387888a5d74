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

// keyTable plans for keys in columns.
func (d detector) keyTable() (Plan, error) {
	if !d.Keys {
		return Plan{}, nil
	}
	t, columns := &shape.KeyTable{Rows: shape.Rows{Flags: d.Flags, Declared: d.Declared}}, d.Column.Parts()
	if len(columns) > 1 && d.hasWholeName(columns) {
		columns = []advice.Column{d.Column}
	}
	first := slices.IndexFunc(columns, advice.Column.IsNamed)
	if first < 0 {
		return d.keysByNumber(t, columns)
	}
	d.Column = columns[first] // which finds the header for all of them
	return survey{detector: d, sample: d.bestSample()}.keysByName(t, columns)
}

// hasWholeName reports whether one column is named as a list of parts is written, such as "a,b".
// Below the first row, "1,2" is a value and no name.
func (d detector) hasWholeName(parts []advice.Column) bool {
	names, above := d.findNames(d.bestSample())
	return names != nil && (slices.ContainsFunc(parts, advice.Column.IsNamed) || len(above) <= 1)
}

func (v survey) keysByName(t *shape.KeyTable, columns []advice.Column) (Plan, error) {
	s := v.sample
	names, above := v.findNames(s)
	if names == nil {
		return v.missingName()
	}
	header := &s.rows[max(len(above)-1, 0)] // or the first row, if the names are in a comment
	// In a printed table, the next lines may add to the header, or show that the rows have names.
	isPrinted := s.Separator == record.Blanks || s.isBoxed(header) && !header.isRuled()
	if isPrinted && len(s.rows)-len(above) <= chars.One(s.isBoxed(header)) && !s.complete && !v.Full {
		return undecided, nil
	}
	t.Dialect, t.Names, t.Header, t.Padded = s.Dialect, names, headerText(above), s.hasPadding(header) || header.isRuled()
	t.Dashed = len(bytes.Fields(header.rule)) > 1
	for _, c := range columns {
		cell := shape.Cell{Column: c.Number - 1}
		if c.Name != "" {
			one, err := v.locate(c.Name, names, above)
			if err != nil {
				return Plan{}, err
			}
			hasIndex := one.Edge != record.Edge{} && header.isIndented()
			cell, t.Width = one.Cell, max(t.Width, one.Width+chars.One(hasIndex))
			t.ValueColumn = record.IndexOfName(names, c.Name)
		}
		t.Cells = append(t.Cells, cell)
	}
	return Plan{Shape: t, Above: above, HeaderNamed: true, Remedy: t.Flags.SkipHints()}, nil
}

func (d detector) keysByNumber(t *shape.KeyTable, columns []advice.Column) (Plan, error) {
	// A quoted field may take the first row past its line, whichever the separator is.
	var first Row
	for _, separator := range ",;\t" {
		if s := d.sample(cmp.Or(d.declaredSeparator(), separator)); len(s.rows) == 0 {
			return undecided, nil
		} else if len(s.rows[0].Text) > len(first.Text) {
			first = s.rows[0]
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
	return Plan{Shape: t, Notes: d.noteRival(s, indexes...), Remedy: append(d.SeparatorHints(d.Text, separator), d.SkipHints()...)}, nil
}

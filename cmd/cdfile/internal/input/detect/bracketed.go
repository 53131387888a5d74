package detect

import (
	"bytes"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// openers are how Python, NumPy, R, Go, Ruby and PostgreSQL start a printed list.
// Other calls, such as range(1, 9), do not list their elements.
var openers = []string{"[", "(", "{", "c(", "array([", "tensor([", "Index([", "Int64Index([", "set([", "frozenset({", "dict_keys([", "dict_values(["}

// bracketed recognises input that is one printed list and nothing else.
func (d detector) bracketed() (Plan, error) {
	text := bytes.TrimLeft(d.Text, " \t")
	at := slices.IndexFunc(openers, func(opener string) bool { return bytes.HasPrefix(text, []byte(opener)) })
	if at < 0 || d.Separator != 0 {
		return Plan{}, nil
	}
	opener := openers[at]
	values, after := listedValues(text[len(opener):])
	list := Plan{Shape: shape.Bracketed{Opener: opener}, Remedy: d.SkipHints()}
	switch {
	case after != nil && len(opener) <= 2 && !record.IsListEnd(bytes.TrimPrefix(after, []byte(record.CloserOf(opener)))):
		return Plan{}, nil
	case len(values) == 0 && after != nil:
		return list, nil
	case len(values) == 0:
		return Plan{}, nil
	case record.IsTuple(values[0]):
		return d.tuples(opener, values)
	}
	if _, f := d.Parse(record.Unwrap(values[0])); !f.Numeric() || d.Column.Single() {
		return Plan{}, nil
	}
	return list, nil
}

// listedValues divides the text after an opener. after starts at the closing
// bracket, and is nil if the text ends first.
func listedValues(text []byte) (values [][]byte, after []byte) {
	for {
		start, end := record.NextListed(text)
		if end == len(text) {
			return values, nil
		}
		if start == end {
			return values, text[end:]
		}
		values, text = append(values, text[start:end]), text[end:]
	}
}

// tuples plans for a list whose values are the rows of a table.
func (d detector) tuples(opener string, values [][]byte) (Plan, error) {
	isWhole := d.Ended && len(values) < audit.SampleRows
	if len(values) == 1 {
		values = append(values, values[0]) // lest it pass for a list
	}
	d.Text, d.Ended = bytes.Join(values, []byte("\n")), true
	s := d.sample(record.Tuple)
	rows, err := d.planRows(s)
	if err != nil || rows.Shape == (shape.Undecided{}) || len(rows.Above) > 0 {
		return Plan{}, err
	}
	t, isTable := rows.Shape.(*shape.Table)
	if !isTable {
		t = newTable(s, 0, nil)
	}
	t.Flags = d.Flags
	if !d.Column.Given() {
		d.announceColumn(&rows, s, t)
		if !isWhole {
			t.Audit = d.newTableAudit(s, t)
		}
	}
	return Plan{Shape: shape.Bracketed{Opener: opener, Tuples: t}, Notes: rows.Notes, Remedy: d.SkipHints()}, nil
}

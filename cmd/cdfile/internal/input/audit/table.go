package audit

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A Table checks the choice of a column against all the rows. It judges at
// the end, since only then is it known which columns are mostly elements.
type Table struct {
	judge              Judge
	header             []string
	column, spanColumn int // the chosen ones; the same if there is only one

	tallies    []Tally
	example    []byte // the first row with an element in a column that had none
	skips      int    // how many of the next rows have been counted in advance
	slack      int    // by how much that may have put a tally off
	neighbours []neighbour
	keys       *keyWatch // nil unless the rows could be records printed downwards
}

// NewTable starts an audit of some columns of a table that is so wide. example is any row of data.
func (j Judge) NewTable(header []string, width, column, spanColumn int, example *record.Record) *Table {
	a := &Table{judge: j, header: header, column: column, spanColumn: spanColumn}
	if spanColumn != column {
		return a
	}
	if column == 1 || column == 2 {
		a.keys = new(keyWatch)
	}
	afterSlash := string(example.Field(column+1)) == "/"
	for c := range max(width, column+2) {
		distance := c - column
		if distance == 2 && afterSlash {
			distance = 1
		}
		if n, ok := j.neighbourOf(ColumnField(header, c), c, distance); ok && len(a.neighbours) < advice.MaxListed {
			a.neighbours = append(a.neighbours, n)
		}
	}
	return a
}

// Once the other columns have all proved to be text, one row stands for stride of
// them, until some column comes to be a quarter elements. Looking at every row takes
// longer than reading the element. The stride is prime, since rows may alternate.
const (
	provenText = 1000
	stride     = 17
)

// Wants reports whether Add must be shown the next row. It is false of a nil audit.
func (a *Table) Wants() bool {
	if a == nil {
		return false
	}
	a.skips--
	return a.skips < 0
}

// Add takes account of a row.
func (a *Table) Add(body []byte, fields [][]byte) {
	for len(a.tallies) < len(fields) {
		a.tallies = append(a.tallies, Tally{})
	}
	a.Watch(body, fields)
	weight := 1
	if a.isCalm() {
		weight, a.slack = stride, stride
	}
	a.skips = weight - 1
	for c, raw := range fields {
		if t := &a.tallies[c]; len(raw) > 0 && a.isOther(c) {
			f := t.judge(&a.judge.Syntax, chars.CleanLine(raw))
			if f.Numeric() && t.numeric == 0 {
				a.example = append(a.example[:0], body...)
			}
			t.addMany(f, weight)
		}
	}
}

func (a *Table) isOther(column int) bool { return column != a.column && column != a.spanColumn }

// isCalm reports whether no single row could change the verdict.
func (a *Table) isCalm() bool {
	for c, t := range a.tallies {
		if a.isOther(c) && (t.filled < provenText || 4*t.numeric >= t.filled) {
			return false
		}
	}
	isOpen := func(n neighbour) bool { return n.index < len(a.tallies) && !n.isRuledOut() }
	// A row with an element beyond the table's width is rejected, unless it is skipped.
	return !slices.ContainsFunc(a.neighbours, isOpen) && (a.keys == nil || a.keys.usual == nil) && !a.judge.SkipInvalid
}

// Watch follows what could show that the column is only a part of each item.
func (a *Table) Watch(body []byte, fields [][]byte) {
	column := a.column
	if column >= len(fields) {
		return
	}
	for at := range a.neighbours {
		if n := &a.neighbours[at]; n.index < len(fields) && !n.isRuledOut() {
			n.Add(&a.judge.Syntax, chars.CleanLine(fields[column]), chars.CleanLine(fields[n.index]))
		}
	}
	if a.keys != nil {
		a.keys.add(&a.judge.Syntax, body, fields[0], fields[column])
	}
}

// Verdict has no objection if a sample of all the rows would have led to the same
// choice, or if the audit is nil.
func (a *Table) Verdict() Verdict {
	if a == nil {
		return Verdict{}
	}
	own := ColumnField(a.header, a.column)
	var rivals []Field
	for c, t := range a.tallies {
		if t.numeric > t.ipv6 {
			t.numeric += a.slack
		}
		if c != a.column && a.judge.IsCandidate(t) {
			rival := ColumnField(a.header, c)
			rival.Tally = t
			rivals = append(rivals, rival)
		}
	}
	if slices.ContainsFunc(rivals, func(rival Field) bool { return a.judge.outranks(rival, own) }) {
		return Verdict{Refusal: a.judge.SeveralColumns(a.example, slices.Insert(rivals, 0, own))}
	}
	return Verdict{Refusal: a.Doubt(), Note: a.judge.noteRivals(own, rivals)}
}

// Doubt returns a refusal if Watch has found that the column is only a part of each item.
func (a *Table) Doubt() *advice.Refusal {
	column := a.column
	if a.keys != nil && a.keys.usual != nil && a.keys.differ {
		return advice.Refuse(0, chars.Quote(a.keys.example)+" looks like one field of a record that has a line for each",
			a.judge.ColumnHint(fmt.Sprintf("for that field, pass --column %s", a.keys.usual), advice.Column{Name: string(a.keys.usual)}),
			a.judge.ColumnHint(fmt.Sprintf("for every line, pass --column %d", column+1), advice.Numbered(column)))
	}
	return a.judge.refuseBlocks(ColumnField(a.header, column), a.neighbours)
}

// A keyWatch looks for the "id = 7" that gives away a record printed downwards, as
// by psql's \x or sqlite3's line mode. Its other numbers are no elements.
type keyWatch struct {
	rows           int
	first          []byte // the first field of the first row
	differ         bool   // whether another key has come
	usual, example []byte // the first key with a usual name, and its row
}

func (k *keyWatch) add(s *item.Syntax, body, firstField, value []byte) {
	if k.differ && (k.usual != nil || k.rows > SampleRows) {
		return // a record would have shown all its keys by now
	}
	if k.first != nil && bytes.Equal(firstField, k.first) {
		return
	}
	if _, f := s.Parse(chars.CleanLine(value)); !f.Numeric() {
		return
	}
	key := record.Key(firstField)
	isFirst := k.first == nil
	if isFirst {
		k.first = append([]byte{}, firstField...)
	}
	k.differ = k.differ || !bytes.Equal(key, record.Key(k.first))
	k.rows += chars.One(k.differ)
	if (isFirst || k.differ) && k.usual == nil && IsUsualName(key) {
		k.usual, k.example = bytes.Clone(key), bytes.Clone(body)
	}
}

// SeveralColumns refuses a table in which more than one column could be the elements.
func (j Judge) SeveralColumns(example []byte, columns []Field) *advice.Refusal {
	var byName []advice.Flags
	for _, c := range listed(columns) {
		if c.Name != "" {
			byName = append(byName, j.WithColumn(advice.Column{Name: c.Name}))
		}
	}
	hints := []advice.Hint{advice.Choice("--column NUMBER", j.EachOf(columns)...), advice.Choice("--column NAME", byName...), j.AllChoice()}
	message := chars.Quote(example) + " has several columns that could be elements: " + Describe(columns) + j.ipv6Advice(columns)
	if !j.Universe.IPv4 && HasKeyText(example) {
		message += "; " + item.TextSetAdvice
	}
	return advice.Refuse(0, message, append(hints, j.ipv6Hints(columns)...)...)
}

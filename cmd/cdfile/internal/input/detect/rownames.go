package detect

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// This file is for tables whose rows do not have a field for each name, as R,
// pandas and padded reports print them.

// hasRowNames reports whether every row has one field more than the header, and
// not because a number in the column has thousands.
func hasRowNames(headerWidth int, data []Row, column int) bool {
	if len(data) == 1 && !chars.AllDigits(data[0].Field(0)) {
		return false
	}
	numbered := isNumbered(data)
	filled := 0 // rows that do not just end in a separator
	for _, r := range data {
		if len(r.Fields) != headerWidth+1 || !numbered && mayBeThousands(&r, column) {
			return false
		}
		filled += chars.One(len(r.Field(headerWidth)) > 0)
	}
	return filled == len(data) || numbered && filled > 0
}

// isNumbered reports whether several rows count up from 0 or 1 in their first field.
func isNumbered(data []Row) bool {
	first := chars.One(string(data[0].Field(0)) == "1")
	for at := range data {
		if string(data[at].Field(0)) != strconv.Itoa(first+at) {
			return false
		}
	}
	return len(data) > 1
}

func mayBeThousands(r *Row, column int) bool {
	return column+1 < len(r.Fields) && item.IsGrouped(r.Text[r.Offset(column):r.Offset(column+1)+len(r.Fields[column+1])])
}

// hasQuotedRowNames recognises the output of R's write.table.
func hasQuotedRowNames(header *Row, data []Row) bool {
	isBare := func(field []byte) bool { return !isQuoted(field) }
	return len(data) > 0 && !slices.ContainsFunc(header.Fields, isBare) &&
		!slices.ContainsFunc(data, func(r Row) bool {
			return len(r.Fields) != len(header.Fields)+1 || isBare(r.Fields[0]) || len(r.Field(len(header.Fields))) == 0
		})
}

// allowForRowNames corrects a table where the way its rows are written shows which
// field has which name. It refuses where the field after the named one
// could just as well be meant.
func (d detector) allowForRowNames(t *shape.Table, header *Row, data []Row) error {
	if len(data) == 0 {
		return nil
	}
	if t.Separator == record.Blanks && !t.Given && (!item.IsGrouped(data[0].Body) || isNumbered(data)) {
		var inLine bool
		t.Edge, inLine = d.alignedEdge(header, data, t.Column)
		if t.Edge != (record.Edge{}) || inLine && header.isPadded() {
			return nil
		}
	}
	next := t.Column + 1
	if hasQuotedRowNames(header, data) && (chars.AllDigits(data[0].Field(0)) || data[0].isNumeric(next) && hasRowNames(t.Width, data, t.Column)) {
		t.Column, t.Width = next, t.Width+1
		return nil
	}
	if d.Keys && !(isNumbered(data) && hasRowNames(t.Width, data, t.Column)) || !mayHaveRowNames(header, data, next, t.Separator) {
		return nil
	}
	hints := []advice.Hint{
		d.ColumnHint(fmt.Sprintf("if the first is a row name or an index, pass --column %d", next+1), advice.Numbered(next)),
		d.ColumnHint(fmt.Sprintf("to count from the first, pass --column %d", next), advice.Numbered(t.Column)),
	}
	return advice.Refuse(data[0].Line, chars.Quote(data[0].Body)+" has more fields than the header; give the header a name for each, or quote any field that holds a separator", append(hints, d.ThousandsHints(data[0].Body)...)...)
}

// mayHaveRowNames reports whether the elements could be in the next column, behind
// row names. Those differ from each other. Between spaces, rows of several widths
// end in free text, which is reason enough for more fields.
func mayHaveRowNames(header *Row, data []Row, next int, separator rune) (anyElement bool) {
	seen := map[string]bool{}
	for _, r := range data {
		name := r.Field(0)
		if seen[string(name)] && !chars.AllDigits(name) || separator == record.Blanks && len(r.Fields) != len(data[0].Fields) && !isNumbered(data) {
			return false
		}
		seen[string(name)] = true
		if len(r.Fields) <= len(header.Fields) || !r.isNumeric(next) && !item.IsMissing(r.Field(next)) {
			return false
		}
		anyElement = anyElement || r.isNumeric(next) && len(r.Field(len(header.Fields))) > 0 // else the row just ends in a separator
	}
	return anyElement
}

func (r *Row) isPadded() bool   { return bytes.Contains(r.Body, []byte("  ")) }
func (r *Row) isIndented() bool { return r.Body[0] == ' ' }
func (r *Row) isRuled() bool    { return r.rule != nil }

// alignedEdge returns the edge that a name shares with a field in every row of a
// padded table, if counting would find another field in some row.
func (d detector) alignedEdge(header *Row, data []Row, column int) (_ record.Edge, inLine bool) {
	if !header.isIndented() && !header.isRuled() && (column == 0 && !d.Keys || !header.isPadded()) {
		return record.Edge{}, false
	}
	name := header.Edges(column)
	edges := []record.Edge{{Right: name.Right}, {Left: name.Left}}
	if header.isRuled() {
		edges = []record.Edge{header.extent(column)}
	}
	for _, e := range edges {
		if slices.ContainsFunc(data, func(r Row) bool { return !r.isInLine(header, e) }) {
			continue
		}
		differs := slices.ContainsFunc(data, func(r Row) bool {
			// Counting cannot tell free text at the end of a row from a key that has spaces.
			mayHaveSpaces := len(r.Fields) > len(header.Fields) && (column > 0 || len(header.Fields) == 1 || r.FieldAt(header.Edges(1)) != 1)
			return r.defeatsCounting(header, column, e) || d.Keys && mayHaveSpaces
		})
		anyElement := slices.ContainsFunc(data, func(r Row) bool { return r.isNumeric(r.FieldAt(e)) })
		if differs && (anyElement || header.isIndented()) {
			return e, true
		}
		return record.Edge{}, true
	}
	return record.Edge{}, false
}

// isInLine reports whether a row keeps to an edge. Without a rule one edge could be
// chance, so the last name must be in line too.
func (r *Row) isInLine(header *Row, e record.Edge) bool {
	if header.isRuled() {
		return r.FieldAt(e) >= 0 || r.isEmptyWithin(e)
	}
	last := header.Edges(len(header.Fields) - 1)
	return r.FieldAt(e) >= 0 && (r.FieldAt(last) >= 0 || header.isIndented() && r.isEmptyWithin(last))
}

// defeatsCounting reports whether the field at an edge is not the one that counting
// finds. A name may have spaces too, so as many fields as names proves nothing.
func (r *Row) defeatsCounting(header *Row, column int, e record.Edge) bool {
	if column > 0 && len(r.Fields) < len(header.Fields) {
		return true
	}
	return r.FieldAt(e) != column && (header.isRuled() || header.isIndented() || len(r.Fields) != len(header.Fields))
}

func (r *Row) isEmptyWithin(e record.Edge) bool {
	line := []rune(string(r.Body))
	return strings.TrimSpace(string(line[min(e.Left-1, len(line)):min(e.Right, len(line))])) == ""
}

// extent returns the edges of a header's column: those of the dashes under its
// name, if each name has its own, and otherwise those of the name.
func (r *Row) extent(column int) record.Edge {
	var rule record.Record
	rule.Scan(r.rule, record.Dialect{Separator: record.Blanks}, true)
	if at := rule.FieldAt(r.Edges(column)); at >= 0 && len(rule.Fields) > 1 {
		return rule.Edges(at)
	}
	return r.Edges(column)
}

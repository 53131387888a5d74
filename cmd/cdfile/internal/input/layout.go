package input

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A shape is the way that items are laid out.
type shape uint8

const (
	undecided  shape = iota
	oneColumn        // an item on each line
	table            // an item in one column of each row
	oneRow           // several items on the only line
	everyField       // several items on every line
)

// A layout is what the first rows say about all of them.
type layout struct {
	shape     shape
	separator byte
	column    int // of a table, from 0
	width     int // of its header, or else of its widest row in the sample
	preamble  []row
}

// chooseLayout leaves the shape undecided if the sample has no element yet, or
// if it takes another row to tell.
func (r *Reader) chooseLayout(s sample) (layout, error) {
	l := layout{shape: table, separator: s.separator}
	columns := s.candidates()
	listPreamble := r.findPreamble(s.rows, func(row *row) []byte { return firstValue(row.body) })
	data := s.rows[len(listPreamble):]
	aboveData := len(listPreamble) == 0 || !listPreamble[len(listPreamble)-1].hasNumber()
	switch {
	case r.Column.name != "":
		return r.namedLayout(s)
	case r.window.full() && len(data) == 0 && len(s.rows) < sampleRows && aboveData && r.Column.number == 0:
		return r.listLayout(listPreamble), nil // a line too long for the sample can only be a list
	case len(columns) == 0 && s.complete && isEmptyExport(s.rows):
		return layout{shape: oneColumn, preamble: s.rows}, nil
	case len(columns) == 0 && (len(data) == 0 || r.Column.number > 0 || !r.isList(data[0].body)):
		return layout{}, nil
	case r.Column.all && !aboveData:
		return r.listLayout(s.rows[:s.firstWithNumber()]), nil
	case r.Column.all || len(columns) == 0:
		return r.listLayout(listPreamble), nil
	case r.Column.number > 0:
		l.column = r.Column.number - 1
	case len(data) == 1 && (len(columns) > 1 || r.isList(data[0].body)) && !headerFits(listPreamble, &data[0]),
		len(s.rows) == 1 && r.isSpoiledList(&s.rows[0], s.separator):
		if !s.complete && !r.window.full() {
			return layout{}, nil
		}
		return r.listLayout(s.rows[:min(len(listPreamble), len(s.rows)-1)]), nil
	case len(columns) > 1:
		return l, r.ambiguity(s, columns)
	case s.tied:
		return l, r.errorAt(s.rows[0].line, Quote(s.rows[0].body)+" could be divided at | or at commas; for |, choose with --column, and for commas, put sep=, on a line above")
	default:
		l.column = columns[0]
	}
	l.preamble = r.findPreamble(s.rows, func(row *row) []byte { return row.field(l.column) })
	if len(l.preamble) == len(s.rows) {
		l.preamble = nil // the column has no element at all
	}
	return l.measured(s), nil
}

// isSpoiledList reports whether the only row is more likely a list with a flaw,
// as "ids: 10,20" or "10, O20", than a table with one column of elements.
func (r *Reader) isSpoiledList(only *row, separator byte) bool {
	for c, numeric := range only.numeric {
		if numeric || separator == blanks || separator == wholeLine {
			continue
		}
		v := only.field(c)
		digits, letters, dots := census(v)
		_, f := r.parse(v)
		_, afterLabel := r.parse(v[bytes.LastIndexAny(v, " :=")+1:])
		if f == text && (afterLabel == valid && letters > 0 && !isDigit(v[0]) || 2*digits > len(v) && digits+letters+dots == len(v)) {
			return true
		}
	}
	return false
}

func (r *Reader) listLayout(preamble []row) layout {
	if r.Column.all {
		return layout{shape: everyField, preamble: preamble}
	}
	return layout{shape: oneRow, preamble: preamble}
}

// headerFits reports whether a header makes the only row that of a table.
func headerFits(preamble []row, only *row) bool {
	return len(preamble) > 0 && len(only.fields) > 1 && len(preamble[len(preamble)-1].fields) == len(only.fields)
}

func (r *Reader) namedLayout(s sample) (layout, error) {
	at, column, found := s.find(r.Column.name)
	firstData := s.firstWithNumber()
	if len(s.rows) == 0 || firstData < 0 && !s.complete && len(s.rows) < sampleRows {
		return layout{}, nil
	}
	if !found {
		// The header may be written as a comment.
		comment := sample{rows: make([]row, 1)}
		comment.rows[0].scan(r.lastComment, s.separator, true)
		if _, column, ok := comment.find(r.Column.name); ok && len(comment.rows[0].fields) == len(s.rows[0].fields) {
			return layout{shape: table, separator: s.separator, column: column}.measured(s), nil
		}
		if !s.complete && len(s.rows) < 3 && !r.window.full() {
			return layout{}, nil // these may be titles
		}
		header := s.rows[max(firstData-1, 0)]
		return layout{}, r.errorAt(header.line, fmt.Sprintf("no column is named %q in %s; --column also takes a number, or all", r.Column.name, Quote(header.body)))
	}
	header := &s.rows[at]
	for c := column + 1; c < len(header.fields); c++ {
		if bytes.EqualFold(header.field(c), header.field(column)) {
			return layout{}, r.errorAt(header.line, fmt.Sprintf("columns %d and %d are both named %q; give --column a number", column+1, c+1, r.Column.name))
		}
	}
	return layout{shape: table, separator: s.separator, column: column, preamble: s.rows[:at+1]}.measured(s), nil
}

// measured fills in what follows from the separator and the preamble.
func (l layout) measured(s sample) layout {
	if l.separator == wholeLine && l.column == 0 {
		l.shape = oneColumn
	}
	for _, row := range s.rows {
		l.width = max(l.width, len(row.fields))
	}
	if header := l.header(); header != nil && (len(header.fields) > 1 || l.column == 0) {
		l.width = len(header.fields)
	}
	return l
}

func (l layout) header() *row {
	if len(l.preamble) == 0 {
		return nil
	}
	return &l.preamble[len(l.preamble)-1]
}

func (r *Reader) ambiguity(s sample, columns []int) error {
	at := max(slices.IndexFunc(s.rows, func(row row) bool { return len(row.numeric) > columns[1] && row.numeric[columns[1]] }), 0)
	example := &s.rows[at]
	var names []string
	for _, c := range columns[:min(len(columns), 6)] {
		name := strconv.Itoa(c + 1)
		if header := s.rows[max(at-1, 0)]; !header.hasNumber() && len(header.field(c)) > 0 {
			name += " (" + Quote(header.field(c)) + ")"
		}
		names = append(names, name)
	}
	message := fmt.Sprintf("%s has several columns that could be elements: %s; choose with --column NUMBER, --column NAME or --column all", Quote(example.body), strings.Join(names, ", "))
	if _, mark, ok := ungroup(trim(example.body)); ok && (s.rows[0].hasNumber() || len(s.rows[0].fields) == 1) {
		message += fmt.Sprintf(", or pass --thousands '%c' if it is one number", mark)
	}
	return r.errorAt(example.line, message)
}

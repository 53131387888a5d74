package input

import (
	"bytes"
	"slices"
	"strings"
)

// sampleRows is how many rows the layout is worked out from.
const sampleRows = 100

// A row is a record of the sample that is not blank.
type row struct {
	record
	line    int // from the start of the window, which is 0
	end     int // likewise, in bytes
	numeric []bool
}

func (r *row) hasNumber() bool { return slices.Contains(r.numeric, true) }

// A sample is the start of the input, as one separator divides it.
type sample struct {
	separator byte
	rows      []row
	complete  bool // no row follows
	tied      bool // between bars and commas, which convention does not decide
}

func (r *Reader) sample(separator byte) sample {
	s := sample{separator: separator}
	b := r.window.bytes()
	for next := (row{}); len(s.rows) < sampleRows; {
		if s.complete = next.end == len(b) && r.window.final(); s.complete || !next.scan(b[next.end:], separator, r.window.final()) {
			break
		}
		next.end += len(next.text)
		if !next.blank() {
			found := next
			found.fields = slices.Clone(next.fields)
			if separator == wholeLine {
				found.fields[0] = cleanLine(next.body)
			}
			for c := range found.fields {
				_, f := r.parse(found.field(c))
				found.numeric = append(found.numeric, f.numeric() && (separator != wholeLine || !r.mayBeSeveral(next.body, f)))
			}
			s.rows = append(s.rows, found)
		}
		next.line += next.lines
	}
	return s
}

// firstWithNumber returns the index of the first row that has one, or -1.
func (s sample) firstWithNumber() int {
	return slices.IndexFunc(s.rows, func(r row) bool { return r.hasNumber() })
}

// score says how well the separator explains the sample.
func (s sample) score() (score int) {
	width := 0
	for _, r := range slices.Backward(s.rows) {
		if s.separator != wholeLine && len(r.fields) < 2 {
			continue
		}
		if r.hasNumber() {
			score += 2
			if slices.ContainsFunc(r.fields, func(f []byte) bool { return bytes.Count(f, []byte(`"`))%2 == 1 }) {
				score-- // it may have cut through a quoted field
			}
			if width == 0 {
				width = len(r.fields)
			}
		}
		if len(r.fields) == width && (r.hasNumber() || s.separator != wholeLine) {
			score++
		}
	}
	return score
}

// find returns the row and the column of the field with a name.
func (s sample) find(name string) (rowIndex, column int, ok bool) {
	for at, r := range s.rows[:min(len(s.rows), maxPreamble)] {
		for c := range r.fields {
			if strings.EqualFold(string(r.field(c)), strings.TrimSpace(name)) {
				return at, c, true
			}
		}
	}
	return 0, 0, false
}

// bestSample tries each separator. On a tie the earlier wins.
func (r *Reader) bestSample() sample {
	if r.declared != 0 {
		return r.sample(r.declared)
	}
	var best sample
	bestScore := -1
	for _, separator := range []byte("\x00" + separators) {
		s := r.sample(separator)
		score := s.score()
		if _, _, found := s.find(r.Column.name); found && r.Column.name != "" {
			score += 4 * sampleRows
		}
		if separator == wholeLine && r.Column.number > 1 {
			score = 0
		}
		if score > bestScore {
			best, bestScore = s, score
		} else if score == bestScore && best.separator == '|' && separator == ',' {
			best.tied = true
		}
	}
	return best
}

// candidates returns the columns that could be elements: those in which at
// least half of the values look like one, or failing that any value.
func (s sample) candidates() (columns []int) {
	rows := s.rows
	for at, r := range rows[:min(len(rows), maxPreamble)] {
		if !r.hasNumber() && len(r.fields) > 1 && at+1 < len(rows) && rows[at+1].hasNumber() {
			rows = rows[at+1:] // a number in a title does not count
			break
		}
	}
	var numeric, filled []int
	for _, r := range rows {
		if !r.hasNumber() {
			continue
		}
		for c := range r.fields {
			if c == len(filled) {
				numeric, filled = append(numeric, 0), append(filled, 0)
			}
			if r.numeric[c] {
				numeric[c]++
			}
			if len(r.field(c)) > 0 {
				filled[c]++
			}
		}
	}
	for _, share := range []int{2, sampleRows} {
		for c := range numeric {
			if numeric[c] > 0 && numeric[c]*share >= filled[c] {
				columns = append(columns, c)
			}
		}
		if len(columns) > 0 {
			break
		}
	}
	return columns
}

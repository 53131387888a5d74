package detect

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// This file chooses the separator of a table, and says so where another would fit too.

// marks are the usual separators, apart from tabs and spaces.
const marks = ",;|"

// declaredSeparator returns the one that a flag or the input has named, or 0.
func (d detector) declaredSeparator() rune { return cmp.Or(d.Separator, d.ExcelSeparator) }

// separators returns those to try, in the order that settles a tie.
func (d detector) separators() []rune {
	separators := []rune{record.WholeLine, '\t', ';', '|', ','}
	switch {
	case d.declaredSeparator() != 0:
		return []rune{d.declaredSeparator()}
	case d.Keys:
		return []rune{'\t', ',', ';', '|', record.BoxBar, record.Blanks, record.WholeLine}
	case bytes.HasPrefix(d.Text, []byte("(")) || bytes.HasPrefix(d.Text, []byte("[")):
		separators = append(separators, record.Tuple)
	}
	if bytes.ContainsAny(d.Text[:min(len(d.Text), 4<<10)], record.BoxBars) {
		separators = append(separators, record.BoxBar)
	}
	return append(separators, record.Blanks)
}

// bestSample tries each separator on the first rows.
func (d detector) bestSample() sample {
	var best sample
	bestScore := -1
	for _, separator := range d.separators() {
		if best.Separator == record.BoxBar {
			break // blanks would make fields of its bars
		}
		s := d.sample(separator)
		switch score := d.scoreWithFlags(s); {
		case score > bestScore || separator == record.Tuple && score == bestScore && score > 0:
			best, bestScore = s, score
		case score == bestScore && best.Separator == '|' && separator == ',':
			best.tied = true
		}
	}
	if d.declaredSeparator() == 0 && d.Column.Number > 0 && best.cutsTabbedField(d.Column.Number-1) {
		return d.sample('\t')
	}
	return best
}

// cutsTabbedField reports whether tabs divide each row into enough fields, and the sample's mark
// finds the column only within a later one of those, as a comma finds 5 in "mon<TAB>[4,5,6]".
func (s sample) cutsTabbedField(column int) bool {
	isCut := func(r Row) bool {
		isInner := func(field []byte) bool { return bytes.ContainsRune(chars.Trim(field), '\t') && !isQuoted(field) }
		return bytes.Count(r.Body, []byte("\t")) >= column && slices.ContainsFunc(r.Fields[:min(column+1, len(r.Fields))], isInner)
	}
	return strings.ContainsRune(marks, s.Separator) && !slices.ContainsFunc(s.rows, func(r Row) bool { return r.hasNumber() && !isCut(r) })
}

// separatorOf settles the separator of a table of keys by its first row, which is no header. It
// is doubtful if spaces or another mark could be meant, and tie is a mark that is just as frequent.
func separatorOf(row []byte) (separator, tie rune, doubtful bool) {
	bare := withoutQuoted(row)
	if bytes.ContainsRune(bare, '\t') {
		return '\t', 0, false
	}
	afterWord := bytes.TrimLeft(bare, " ")
	afterWord = bytes.TrimLeft(afterWord[max(bytes.IndexAny(afterWord, " "+marks), 0):], " ")
	separator = record.Blanks
	var most, candidates int
	for _, mark := range marks {
		n := bytes.Count(bare, []byte(string(mark)))
		// With a space after each, it is punctuation, unless the first word has one.
		if n == 0 || isSpaced(bare, mark) && rune(afterWord[0]) != mark {
			continue
		}
		candidates++
		if n > most {
			separator, most, tie = mark, n, 0
		} else if n == most {
			tie = mark
		}
	}
	return separator, tie, candidates > 1 || candidates == 1 && rune(afterWord[0]) != separator
}

// hasPadding reports whether a row shows that the spaces around fields are not a part of them.
func (s sample) hasPadding(r *Row) bool {
	return s.Separator == record.Blanks || s.Separator == record.BoxBar || s.Separator > ' ' && isSpaced(withoutQuoted(r.Body), s.Separator)
}

// isSpaced reports whether a space follows each of some marks in a row.
func isSpaced(row []byte, mark rune) bool {
	alone := []byte(string(mark))
	spaced := bytes.Count(row, append(alone, ' '))
	return spaced > 0 && spaced == bytes.Count(bytes.TrimSuffix(row, alone), alone)
}

// withoutQuoted returns a text with one quote in place of each quoted part.
func withoutQuoted(text []byte) (bare []byte) {
	for {
		before, rest, _ := bytes.Cut(text, []byte(`"`))
		_, after, closed := bytes.Cut(rest, []byte(`"`))
		if !closed {
			return append(bare, text...)
		}
		bare, text = append(append(bare, before...), '"'), after
	}
}

// noteRival returns a note if another separator fits the rows, and puts other values into some columns.
func (d detector) noteRival(s sample, columns ...int) []string {
	if d.declaredSeparator() != 0 || s.Separator <= record.WholeLine {
		return nil
	}
	for _, rival := range "\t" + marks + " " {
		if own, other := d.difference(s.rows, rival, columns); own != nil {
			return []string{fmt.Sprintf("dividing the rows at %s, which gives %s; %s would give %s; --separator says which is meant",
				advice.NameSeparator(s.Separator), chars.Quote(own), advice.NameSeparator(rival), chars.Quote(other))}
		}
	}
	return nil
}

// difference returns the first value that a rival separator changes, and what it becomes. It is
// nil if the rival does not fit every row, or if it is only the spaces in some text.
func (d detector) difference(rows []Row, rival rune, columns []int) (own, other []byte) {
	var r record.Record
	var values audit.Tally
	width, dialect := max(slices.Max(columns)+1, 2), d.dialect(rival)
	for _, row := range rows {
		r.Scan(row.Body, dialect, true)
		// A tab is a blank too, so it takes spaces to make blanks a rival of tabs that fit.
		isOnlyTabs := rival == record.Blanks && len(row.Fields) >= width && !bytes.ContainsRune(row.Body, ' ')
		if len(r.Fields) < width || isOnlyTabs || slices.ContainsFunc(r.Fields, hasOddQuotes) {
			return nil, nil
		}
		for _, c := range columns {
			values.Add(d.faultOf(r.Field(c)))
			if own == nil && len(r.Field(c)) > 0 && !bytes.Equal(r.Field(c), row.Field(c)) {
				own, other = append([]byte{}, row.Field(c)...), r.Field(c)
			}
		}
	}
	if own != nil && rival == record.Blanks && !values.IsMostlyNumeric() && !isInBrackets(&rows[0], columns[0]) {
		return nil, nil
	}
	return own, other
}

// hasOddQuotes reports whether a separator may have cut through a quoted field.
func hasOddQuotes(field []byte) bool { return bytes.Count(field, []byte(`"`))%2 == 1 }

// scoreWithFlags favours a sample that has the column which a flag asks for.
func (d detector) scoreWithFlags(s sample) int {
	if s.Separator == record.WholeLine && (d.Column.Number > 1 || d.Span.Role != "") {
		return 0
	}
	if d.Column.Name == "" {
		return s.score()
	}
	names, above := d.findNames(s)
	if d.Keys { // a title may have the name too, but is seldom as wide as the row below it
		isConfirmed := len(above) == len(s.rows) || len(s.rows[len(above)].Fields) == len(names)
		mayDivide := d.Declared == "" || !strings.ContainsRune(marks, s.Separator) || strings.ContainsRune(d.Declared, s.Separator)
		return chars.One(names != nil && mayDivide) * ((2+chars.One(isConfirmed))*maxPreamble - len(above))
	}
	isDeclared := d.Declared != "" && len(s.rows) > 0 && len(s.rows[0].Fields) == len(s.declared)
	return s.score() + 4*audit.SampleRows*chars.One(above != nil || isDeclared)
}

// score says how well the separator explains the sample.
func (s sample) score() (score int) {
	width := 0
	for _, r := range slices.Backward(s.rows) {
		if s.Separator != record.WholeLine && len(r.Fields) < 2 && !s.isBoxed(&r) && (s.Separator != record.Tuple || len(r.Fields[0]) == len(r.Body)) {
			continue
		}
		if r.hasNumber() {
			score += 2
			if slices.ContainsFunc(r.Fields, hasOddQuotes) {
				score--
			}
			if width == 0 {
				width = len(r.Fields)
			}
		}
		if len(r.Fields) == width && (r.hasNumber() || s.Separator != record.WholeLine) {
			score++
		}
	}
	return score
}

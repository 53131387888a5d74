package input

import (
	"bytes"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// A listReader reads lines of several values. They may be of any length.
type listReader struct {
	*stream
	shape  *shape.List
	sawRow bool
	// The last line of which a part has been taken already, and the last that was cut
	// at a comma, so that its commas are no number's own.
	longLine, cutLine int
}

func readList(s *stream, list *shape.List) error {
	r := listReader{stream: s, shape: list}
	return s.eachWindow(func() error {
		if err := s.takeRows(&list.Rows, func() {}, r.takeRow); err != nil || !s.window.full() {
			return err
		}
		return r.takePiece()
	})
}

func (r *listReader) takeRow(rec *record.Record) error {
	if err := r.startRow(rec.Body); err != nil {
		return err
	}
	if index, rest, ok := bytes.Cut(rec.Body, []byte("]")); ok && r.shape.Kind == shape.Vector && chars.AllDigits(bytes.TrimLeft(index, " [")) {
		return r.takeList(rest)
	}
	if r.valuesAreLines() {
		return r.takeList(rec.Body)
	}
	return r.takeLine(rec.Text, func() error { return r.takeList(rec.Body) })
}

func (r *listReader) valuesAreLines() bool {
	return r.shape.Kind == shape.OneRow || r.shape.Kind == shape.Vector || r.longLine == r.line
}

// takeList adds the items of a line of values, dividing it at the surest
// separators first, since spaces and commas may be a number's own.
func (r *listReader) takeList(line []byte) error {
	if r.shape.Given {
		return r.takeFields(line)
	}
	line = bytes.TrimRight(chars.Trim(line), chars.Separators)
	if len(line) > 2 && record.IsTuple(line) {
		line = bytes.TrimSuffix(line[1:], []byte(record.CloserOf(string(line[:1]))))
	}
	levels := []string{"\t;|", " ", ","}
	if r.Thousands == ' ' {
		levels[1], levels[2] = levels[2], levels[1]
	}
	return r.takeParts(line, levels, bytes.ContainsAny(line, "\t;|"))
}

// takeFields is takeList for a separator that the user has named.
func (r *listReader) takeFields(line []byte) error {
	var rec record.Record
	rec.Scan(line, r.shape.Dialect, true)
	for _, field := range rec.Fields {
		if err := r.takeOne(chars.Clean(field)); err != nil {
			return err
		}
	}
	return nil
}

// takeParts divides a part of a list at each of the levels in turn, until it is
// one value. With inFields, the line has been divided into fields that may have
// decimal commas and spaces between thousands.
func (r *listReader) takeParts(part []byte, levels []string, inFields bool) error {
	if len(levels) == 0 || chars.AllDigits(part) || len(part) < 64 && r.isOneValue(part, inFields) {
		return r.takeOne(chars.CleanLine(part))
	}
	for smaller := range record.Divide(part, levels[0]) {
		if err := r.takeParts(bytes.Trim(smaller, ","), levels[1:], inFields); err != nil {
			return err
		}
	}
	return nil
}

func (r *listReader) takeOne(value []byte) error {
	switch {
	case len(value) == 0:
		return nil
	case r.valuesAreLines():
		return r.takeAlone(value)
	}
	return r.takeValue(value)
}

// isOneValue reports whether part is one number, or may be and must be refused.
func (r *listReader) isOneValue(part []byte, inFields bool) bool {
	hasComma := bytes.IndexByte(part, ',') >= 0
	if hasComma && !inFields && (r.cutLine == r.line || r.Column.All && strings.Contains(r.shape.Header, ",")) {
		return false
	}
	switch _, f := r.Parse(part); f {
	case item.Valid:
		return !hasComma || inFields || r.Thousands != 0
	case item.Fraction:
		return inFields
	case item.Grouped:
		return inFields || !r.Column.All && (hasComma || r.longLine != r.line && bytes.Contains(part, []byte(" 0")))
	default:
		return f == item.Rounded
	}
}

// takePiece adds what the full window holds of a line that is longer.
func (r *listReader) takePiece() error {
	piece := r.window.bytes()
	end := bytes.IndexByte(piece, '#')
	if end < 0 {
		end = r.lastCut(piece) + 1
	}
	if end == 0 {
		return r.tooLong()
	}
	if err := r.startRow(piece); err != nil {
		return err
	}
	r.longLine = r.line
	if piece[end-1] == ',' {
		r.cutLine = r.line
	}
	r.window.skip(end)
	return r.takeList(piece[:end])
}

// lastCut returns the surest separator near the end of a piece, or -1.
func (r *listReader) lastCut(piece []byte) int {
	if separator := []byte(string(r.shape.Separator)); r.shape.Given && bytes.Contains(piece, separator) {
		return bytes.LastIndex(piece, separator) + len(separator) - 1
	}
	const near = 256
	if at := bytes.LastIndexAny(piece, "\t;|"); at > len(piece)-near {
		return at
	}
	for at := len(piece) - 2; at > len(piece)-near; at-- {
		inRange := piece[at-1] == '-' || piece[at+1] == '-'
		if piece[at] == ' ' && !inRange && (r.Thousands != ' ' || piece[at-1] == ',') {
			return at
		}
	}
	if at := bytes.LastIndexByte(piece, ','); at > len(piece)-near {
		return at
	}
	return bytes.LastIndexAny(piece, chars.Separators)
}

// startRow refuses a second line of values, unless the user has asked for
// them: together they are a table.
func (r *listReader) startRow(line []byte) error {
	if r.shape.Kind == shape.OneRow && r.sawRow && r.longLine != r.line {
		return r.refuse(&advice.Refusal{Message: chars.Quote(line) + " follows a line of several values, so these could be columns", Hints: r.Flags.ColumnChoices()})
	}
	r.sawRow = true
	return nil
}

// A bracketedReader reads a printed list of any length, on any number of lines.
type bracketedReader struct {
	*stream
	tuples *shape.Table
	closer string // what is still to come of it
}

func readBracketed(s *stream, list shape.Bracketed) error {
	r := &bracketedReader{s, list.Tuples, record.CloserOf(list.Opener)}
	s.pass(bytes.Index(s.window.bytes(), []byte(list.Opener))+len(list.Opener), 0)
	err := s.eachWindow(r.takeValues)
	if err == nil && r.closer != "" {
		s.cutShort = true
		return s.errorAt(0, "the input ends before the list is closed, so it may be cut short")
	}
	if r.tuples != nil {
		return s.judge(err, r.tuples.Audit.Verdict)
	}
	return err
}

// takeValues passes the whole values in the window.
func (r *bracketedReader) takeValues() error {
	for r.closer != "" {
		text := r.window.bytes()
		start, end := record.NextListed(text)
		if end == len(text) {
			return nil
		}
		r.pass(start, record.CountLineEnds(text[:start]))
		switch {
		case start < end:
			if err := r.takeListed(text[start:end]); err != nil {
				return err
			}
		case text[end] == r.closer[0]:
			r.closer, end = r.closer[1:], end+1
		default:
			return r.errorAt(0, chars.Quote(text[end:])+" does not close the list")
		}
		r.pass(end-start, record.CountLineEnds(text[start:end]))
	}
	if rest := r.window.bytes(); !record.IsListEnd(rest) {
		return r.errorAt(0, chars.Quote(bytes.TrimSpace(rest))+" follows the end of the list")
	}
	return nil
}

// takeListed takes one value of the list, which may be a row of several.
func (r *bracketedReader) takeListed(value []byte) error {
	switch {
	case bytes.HasPrefix(value, []byte("dtype=")):
		return nil
	case r.tuples == nil:
		return r.takeAlone(record.Unwrap(value))
	case r.Column.All:
		fields := listReader{stream: r.stream, shape: &shape.List{Kind: shape.EveryField}, cutLine: r.line}
		return r.takeLine(value, func() error { return fields.takeList(value) })
	}
	var row record.Record
	row.Scan(value, r.tuples.Dialect, true)
	return r.takeLine(value, func() error { return r.takeCells(r.tuples, &row) })
}

package input

import (
	"bytes"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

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

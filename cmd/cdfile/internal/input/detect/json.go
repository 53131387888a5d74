package detect

import (
	"bytes"
	"errors"
	"io"
	"regexp"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// json plans for JSON lines or a JSON document.
func (d detector) json() (Plan, error) {
	d.Text = record.MaskNaN(nil, d.Text)
	records, isJSON := d.jsonShape()
	if !isJSON {
		return Plan{}, nil
	}
	s := d.SampleJSON(d.Text, d.Ended, records.LineEnd, false)
	switch {
	case s.Records == 0 && !d.Ended && len(d.Text) < PreviewBytes:
		return undecided, nil
	case d.Column.Single():
		return d.givenPath(records, s)
	case !d.Column.All:
		var r *advice.Refusal
		if records.Audit, r = s.Choose(); r != nil {
			return Plan{}, r
		}
	}
	return Plan{Shape: records, Remedy: d.SkipHints()}, nil
}

func (d detector) givenPath(records shape.JSON, s *audit.JSONSample) (Plan, error) {
	if _, found := s.Resolve(d.Column); !found && d.Column.Name != "" {
		indexed := d.SampleJSON(d.Text, d.Ended, records.LineEnd, true)
		if _, found := indexed.Resolve(d.Column); found {
			s, records.Indexed = indexed, true
		}
	}
	records.Path, _ = s.Resolve(d.Column)
	records.SpanPath, _ = s.Resolve(d.Span.Column)
	remedy, err := s.CheckGiven(records.Path)
	return Plan{Shape: records, Remedy: remedy}, err
}

// jsonShape says how the records of the preview end, if it is JSON.
func (d detector) jsonShape() (_ shape.JSON, isJSON bool) {
	lines, document := shape.JSON{LineEnd: d.lineEnd(), Role: d.Span.Role}, shape.JSON{Role: d.Span.Role}
	first, second := d.firstTwoLines()
	isWhole := func(line []byte, opener string) bool {
		return bytes.HasPrefix(line, []byte(opener)) && jsontext.Value(line).IsValid(record.JSONOptions...)
	}
	switch {
	case bytes.HasPrefix(first, []byte("{")) && d.numbersAWord(first):
		return shape.JSON{}, false
	case isWhole(first, "{"):
		return lines, true
	case isWhole(first, "[") && !bytes.ContainsAny(first[1:], "[{") && (isWhole(second, "[") || d.Column.Number > 0):
		return lines, true
	case d.startsDocument():
		return document, true
	case isWhole(second, `{"`) && !bytes.HasPrefix(first, []byte("[")):
		return lines, true // whose first line is damaged
	}
	return document, d.startsDamagedDocument(first)
}

func (d detector) firstTwoLines() (first, second []byte) {
	lineEnd := []byte{d.lineEnd()}
	first, rest, _ := bytes.Cut(bytes.TrimLeft(d.Text, " \t"), lineEnd)
	for bytes.HasPrefix(first, []byte("//")) && bytes.HasPrefix(rest, []byte("//")) {
		first, rest, _ = bytes.Cut(rest, lineEnd)
	}
	second, _, _ = bytes.Cut(bytes.TrimLeft(rest, "\r\n"), lineEnd)
	return first, second
}

// numbersAWord reports whether --column NUMBER finds an element among the words of
// a line. That works on JSON too, and scripts rely on it.
func (d detector) numbersAWord(line []byte) bool {
	if d.Column.Number < 2 {
		return false
	}
	var words record.Record
	words.Scan(line, record.Dialect{Separator: record.Blanks}, true)
	_, f := d.Parse(words.Field(d.Column.Number - 1))
	return f == item.Valid
}

// startsDocument reports whether the preview is sound arrays and objects, as far
// as it goes. After one sound object, a fault is left for the reader to report.
func (d detector) startsDocument() bool {
	decoder := record.NewJSONDecoder(bytes.NewBuffer(d.Text))
	for last := jsontext.Kind(0); ; {
		kind := decoder.PeekKind()
		if kind != '[' && kind != '{' {
			return last != 0 && len(bytes.TrimSpace(decoder.UnreadBuffer())) == 0
		}
		if err := decoder.SkipValue(); err != nil {
			return errors.Is(err, io.ErrUnexpectedEOF) || last == '{' && kind == '{'
		}
		last = kind
	}
}

var objectStart = regexp.MustCompile(`^[\[\s]*\{\s*"(?:[^"\\]|\\.)*"\s*:`)

// startsDamagedDocument reports whether the preview can only be meant as JSON. A
// table may have objects in its first column, which a tab or a sound end shows.
func (d detector) startsDamagedDocument(firstLine []byte) bool {
	if !objectStart.Match(d.Text[:min(len(d.Text), 4<<10)]) {
		return false
	}
	isSound := record.NewJSONDecoder(bytes.NewBuffer(d.Text)).SkipValue() == nil
	return bytes.HasPrefix(firstLine, []byte("[")) || !isSound && !bytes.ContainsRune(firstLine, '\t')
}

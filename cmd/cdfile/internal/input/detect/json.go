package detect

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// json plans for JSON lines or a JSON document.
func (d detector) json() (Plan, error) {
	if d.Separator != 0 {
		return Plan{}, nil
	}
	d.Text = record.MaskNaN(nil, d.Text)
	records, isJSON := d.jsonShape()
	if !isJSON {
		return Plan{}, nil
	}
	s := d.SampleJSON(d.Text, d.Ended, records.LineEnd, false)
	// The line of a key may be longer than the preview, and is still one that can be skipped.
	mayGoOn := len(d.Text) < PreviewBytes || d.Keys && !d.Full && record.LineLength(d.Text) == len(d.Text)
	switch {
	case s.Records == 0 && !d.Ended && mayGoOn:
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
	_, found := s.Resolve(d.Column)
	if !found && d.Column.Name != "" {
		indexed := d.SampleJSON(d.Text, d.Ended, records.LineEnd, true)
		if _, found = indexed.Resolve(d.Column); found {
			s, records.Indexed = indexed, true
		}
	}
	columns := []advice.Column{d.Column}
	if d.Keys && !found { // so no name has a comma of its own
		columns = d.Column.Parts()
	} else if d.Span.Role != "" {
		columns = append(columns, d.Span.Column)
	}
	for _, c := range columns {
		path, _ := s.Resolve(c)
		records.Paths = append(records.Paths, path)
	}
	remedy, err := s.CheckGiven(records.Paths[0])
	return Plan{Shape: records, Remedy: remedy}, err
}

// jsonShape says how the records of the preview end, if it is JSON.
func (d detector) jsonShape() (_ shape.JSON, isJSON bool) {
	lines, document := shape.JSON{LineEnd: d.lineEnd(), Role: d.Span.Role}, shape.JSON{Role: d.Span.Role}
	top := d.firstLines()
	first, second := top[0], top[1]
	switch {
	case d.Keys && (d.Column.Name == "." || d.Column.Name == ".[]"): // the records themselves are the keys
		return document, true
	case d.Keys && isWhole(first, "[") && !bytes.ContainsAny(bytes.TrimSpace(first[1:])[:1], "[{]"):
		return lines, true
	case !d.Keys && bytes.HasPrefix(first, []byte("{")) && d.numbersAWord(first):
		return shape.JSON{}, false
	case isWhole(first, "{"):
		return lines, true
	case isWhole(first, "[") && !bytes.ContainsAny(first[1:], "[{") && (isWhole(second, "[") || d.Column.Number > 0):
		return lines, true
	case d.SkipInvalid && isWhole(second, `{"`) && top[2] == nil && bytes.HasPrefix(first, second[:bytes.IndexByte(second, ':')]):
		return lines, true // two records that start alike, though a cut one can make them the start of a document
	case d.startsDocument():
		return document, true
	case d.startsWithDamagedLines(top) || d.Keys && bytes.HasPrefix(first, []byte(`["`)):
		return lines, true
	}
	return document, d.startsDamagedDocument(first)
}

func isWhole(line []byte, opener string) bool {
	return bytes.HasPrefix(line, []byte(opener)) && jsontext.Value(line).IsValid(record.JSONOptions...)
}

// firstLines returns those that are not empty, with only the last of some // comments at the top.
func (d detector) firstLines() (lines [maxPreamble][]byte) {
	n := 0
	for line := range bytes.SplitSeq(bytes.TrimLeft(d.Text, " \t"), []byte{d.lineEnd()}) {
		if n == 1 && bytes.HasPrefix(lines[0], []byte("//")) && bytes.HasPrefix(line, []byte("//")) {
			n--
		}
		if len(bytes.TrimSpace(line)) > 0 {
			lines[n], n = line, n+1
		}
		if n == len(lines) {
			break
		}
	}
	return lines
}

// startsWithDamagedLines reports whether JSON Lines start below a bad line. Where such lines are to
// be skipped, and a path is named, there may be several.
func (d detector) startsWithDamagedLines(top [maxPreamble][]byte) bool {
	below, isArray := top[1:2], bytes.HasPrefix(top[0], []byte("["))
	if d.SkipInvalid && d.Column.Name != "" {
		below, isArray = top[1:], isArray && objectStart.Match(d.Text)
	}
	isTable := d.namesColumn(top[0], "\t"+marks) || d.Keys && d.Column.Number > 0
	return !isArray && !isTable && slices.ContainsFunc(below, func(line []byte) bool { return isWhole(line, `{"`) })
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

package input

import (
	"bytes"
	"errors"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// A jsonReader takes the values at a path in each record.
type jsonReader struct {
	*stream
	shape  shape.JSON
	walker record.JSONWalker
	source bytes.Buffer // of the walker, for a record that has been read whole

	record []byte   // in the source
	values [][]byte // at the path and at the span's, or at those of a key, until all have come
	counts []int    // of those in this record

	other []byte // room for a value at another path
	ipv6  []byte // the last IPv6 that this record has had there
}

func readJSON(s *stream, records shape.JSON) error {
	r := newJSONReader(s, records)
	var err error
	if records.LineEnd == 0 {
		err = readDocument(r)
	} else {
		err = s.eachWindow(func() error { return s.takeLines(records.LineEnd, r.takeJSONLine) })
	}
	return s.judge(err, records.Audit.Verdict)
}

func newJSONReader(s *stream, records shape.JSON) *jsonReader {
	r := &jsonReader{stream: s, shape: records}
	r.walker = record.JSONWalker{Decoder: record.NewJSONDecoder(&r.source), Paths: records.Paths, Visit: r.takeLeaf, Indexed: records.Indexed}
	room := max(len(records.Paths), 1)
	r.values, r.counts = make([][]byte, room), make([]int, room)
	if s.Keys {
		r.walker.Visit = r.takeKeyLeaf
	} else if records.Audit != nil {
		r.followAudit()
	}
	if records.Audit != nil || s.SkipIPv6 {
		r.walker.VisitOther = r.passLeaf
	}
	return r
}

// followAudit reads the path that the audit has chosen, or none so far.
func (r *jsonReader) followAudit() {
	r.walker.Paths = []string{}
	if path, chosen := r.shape.Audit.Path(); chosen {
		r.walker.Paths = []string{path}
		r.announce(r.shape.Audit.Announcement())
	}
}

// takeLeaf is shown the values at the paths.
func (r *jsonReader) takeLeaf(path []byte, raw jsontext.Value) error {
	which := 0
	if r.shape.Role != "" && string(path) != r.shape.Paths[0] {
		which = 1
	}
	r.counts[which]++
	if r.counts[which] > 1 && r.walker.Arrays == 0 && !r.Column.All && !r.shape.Indexed {
		return r.rejectf("the record has %s twice", chars.Quote(path))
	}
	r.values[which] = record.AppendJSONText(r.values[which][:0], raw)
	if r.shape.Audit != nil {
		r.shape.Audit.AddChosen(r.values[0], r.walker.ArrayPath())
	}
	switch {
	case r.shape.Role == "":
		return r.takeValue(r.values[0])
	case r.shape.Paths[0] == r.shape.Paths[1]:
		r.counts[1]++
		return r.takeSpan(r.shape.Role, r.values[0], r.values[0])
	case r.counts[0] == r.counts[1]:
		return r.takeSpan(r.shape.Role, r.values[0], r.values[1])
	case r.counts[which] > r.counts[1-which]+1:
		r.counts[which]--
		return r.rejectMissing(1 - which)
	}
	return nil
}

// passLeaf is shown the other values.
func (r *jsonReader) passLeaf(path []byte, raw jsontext.Value) error {
	r.other = record.AppendJSONText(r.other[:0], raw)
	if r.shape.Audit != nil && r.shape.Audit.AddOther(path, r.other, r.walker.Arrays > 0) {
		r.followAudit()
		r.walker.Found = true
		return r.takeLeaf(path, raw)
	}
	if !r.SkipIPv6 || !item.IsIPv6(r.other) {
		return nil
	}
	// Without --column, every path is the user's concern.
	if r.shape.Audit != nil {
		r.countIPv6(r.other)
	}
	r.ipv6 = append(r.ipv6[:0], r.other...)
	return nil
}

func (r *jsonReader) rejectMissing(which int) error {
	if len(r.walker.Paths) == 0 {
		return r.rejectf("no path in this JSON record has an element; %s", r.Allowed())
	}
	return r.rejectf("the record has no %s", chars.Quote([]byte(r.walker.Paths[which])))
}

// walkRecord takes the decoder's next value as a record.
func (r *jsonReader) walkRecord() error {
	clear(r.counts)
	r.ipv6 = r.ipv6[:0]
	switch err := r.walker.Walk(); {
	case err == record.ErrLongPath:
		return r.errorAt(0, err.Error())
	case err != nil:
		return err
	case r.Keys && slices.Contains(r.counts, 0):
		return r.rejectMissing(slices.Index(r.counts, 0))
	case r.counts[0] == 0 && len(r.ipv6) > 0: // it has IPv6 in place of an address
		if r.shape.Audit == nil {
			r.countIPv6(r.ipv6)
		}
	case !r.walker.Found || r.shape.Role != "" && r.counts[0] < r.counts[1]:
		return r.rejectMissing(0)
	case r.shape.Role != "" && r.counts[0] > r.counts[1]:
		return r.rejectMissing(1)
	}
	return nil
}

func (r *jsonReader) takeJSONLine(text []byte) error {
	line := bytes.TrimSpace(chars.Trim(text))
	if len(line) == 0 || line[0] == '#' || bytes.HasPrefix(line, []byte("//")) || line[0] == '`' && record.IsRule(line) {
		return nil
	}
	return r.takeWhole(text)
}

// holdsRecords reports whether a record is taken or skipped whole, as a line to print and a record
// of keys are. Otherwise a bad value in an array does not cost the good ones.
func (r *jsonReader) holdsRecords() bool { return r.KeepText || r.Keys }

// takeWhole takes a record that stands for a line.
func (r *jsonReader) takeWhole(text []byte) error {
	if r.holdsRecords() {
		return r.takeLine(text, func() error { return r.walkText(text) })
	}
	return r.walkText(text)
}

func (r *jsonReader) walkText(text []byte) error {
	value, items := chars.Trim(bytes.TrimSpace(text)), len(r.batch.Items)
	r.record = value
	r.source = *bytes.NewBuffer(record.MaskNaN(nil, value))
	r.walker.Decoder.Reset(&r.source, record.JSONOptions...)
	err, why := r.walkRecord(), "goes on after its JSON value"
	if bad, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		why = "is not valid JSON: " + bad.Err.Error()
	} else if err != nil || len(bytes.Trim(r.walker.Decoder.UnreadBuffer(), " \t,")) == 0 {
		return err
	}
	r.batch.Items = r.batch.Items[:items]
	return r.rejectf("%s %s", chars.Quote(value), why)
}

package input

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/keys"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// This file has the last step of reading for a text set: where the readers of numbers parse a
// field, these take its fingerprint.

func (s *stream) addKey(key []byte) {
	x := keys.Fingerprint(key, s.IgnoreCase)
	s.batch.Items = append(s.batch.Items, Item{Lo: x, Hi: x})
}

// readKeyLines takes each line as a key, exactly as it stands.
func readKeyLines(s *stream, lines shape.WholeLines) error {
	hasText := false
	take := func(line []byte) error {
		key := chars.WithoutMark(bytes.TrimSuffix(bytes.TrimSuffix(line, newline), []byte{'\r'}))
		hasText = hasText || len(chars.Trim(key)) > 0
		s.addKey(key)
		s.endLine(line)
		return nil
	}
	err := s.eachWindow(func() error { return s.takeLines(lines.LineEnd, take) })
	if err == nil && s.Replacing && !hasText {
		return fmt.Errorf("%s has only blank lines, as after a failed download, so --replace has left the set as it was", s.Name)
	}
	return err
}

// keyOmissions say how to count the rows of a table of keys that could be taken another way.
var keyOmissions = map[shape.RowKind]omission{
	shape.Comment: keyComment, shape.Decoration: keyDecoration, shape.RepeatedName: repeatedName,
	shape.OtherHeader: otherHeader, shape.DataLikeComment: keyLikeComment,
}

// readKeyTable takes a key from one or more columns of each row.
func readKeyTable(s *stream, t *shape.KeyTable) error {
	take := func(rec *record.Record) error {
		kind := t.KindOf(rec)
		if kind > shape.Blank && kind != shape.LikeHeader {
			s.passOver(keyOmissions[kind], bytes.TrimRight(rec.Text, "\r\n"))
		}
		switch {
		case kind == shape.LikeHeader:
			return s.errorAt(0, chars.Quote(rec.Body)+" may be the header of a file with other columns; give each file by itself, or give --column a number")
		case kind == shape.OtherHeader || kind == shape.Blank && t.DeclaresOthers(rec):
			return errNewShape
		case kind != shape.Data && kind != shape.DataLikeComment:
			return nil
		}
		key, err := t.Key(rec)
		if err != nil {
			return s.rejectf("%s %v", chars.Quote(rec.Body), err)
		}
		s.addKey(key)
		s.endLine(rec.Text)
		return nil
	}
	return s.eachWindow(func() error { return s.takeRecords(t.Dialect, func() {}, take) })
}

// takeKeyLeaf is shown the values at the paths of a key. Where there is only one path,
// each value of an array is a key.
func (r *jsonReader) takeKeyLeaf(path []byte, raw jsontext.Value) (err error) {
	paths := r.walker.Paths
	for at := range paths {
		if paths[at] != string(path) {
			continue
		}
		if len(paths) > 1 && r.walker.Arrays > 0 { // nothing says which values belong together
			return r.rejectf("the record has %s in an array; a key of several paths needs a record for each key", chars.Quote(path))
		}
		if r.counts[at]++; r.counts[at] > 1 && r.walker.Arrays == 0 && (!r.shape.Indexed || len(paths) > 1) {
			return r.rejectf("the record has %s twice", chars.Quote(path))
		}
		if r.values[at], err = keys.AppendJSON(r.values[at][:0], raw); err != nil {
			return r.rejectf("%s %v at %s", chars.Quote(r.record), err, chars.Quote(path))
		}
	}
	if slices.Contains(r.counts, 0) {
		return nil
	}
	key, err := keys.Join(&r.joined, r.values)
	if err != nil {
		return r.rejectf("%s %v at %s", chars.Quote(r.record), err, r.Column)
	}
	r.addKey(key)
	return nil
}

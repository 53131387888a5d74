package audit

import (
	"bytes"

	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A JSONSample is the paths of the first records.
type JSONSample struct {
	paths
	Records  int
	judge    Judge
	text     []byte
	ended    bool       // nothing follows the text
	values   [][][]byte // of each path
	complete bool       // the input has no other path
}

// SampleJSON walks the records at the start of the input. lineEnd is 0 for a document.
func (j Judge) SampleJSON(text []byte, ended bool, lineEnd byte, indexed bool) *JSONSample {
	s := &JSONSample{judge: j, text: text, ended: ended}
	w := &record.JSONWalker{Indexed: indexed}
	w.Visit = func(path []byte, raw jsontext.Value) error {
		value := record.AppendJSONText(nil, raw)
		at := s.index(path)
		s.add(&j.Syntax, at, path, value, w.Arrays > 0)
		if at == len(s.values) {
			s.values = append(s.values, nil)
		}
		if at >= 0 {
			s.values[at] = append(s.values[at], value)
		}
		return nil
	}
	var isAll bool
	if lineEnd != 0 {
		s.Records, isAll = walkLines(w, text, lineEnd)
	} else {
		s.Records, isAll = walkDocument(w, text)
	}
	s.complete = isAll && ended && !s.overflowed
	return s
}

func walkLines(w *record.JSONWalker, text []byte, lineEnd byte) (records int, isAll bool) {
	for line := range bytes.SplitSeq(text, []byte{lineEnd}) {
		w.Decoder = record.NewJSONDecoder(bytes.NewBuffer(line))
		records += chars.One(jsontext.Value(line).IsValid(record.JSONOptions...) && w.Walk() == nil)
		if records == SampleRows {
			return records, false
		}
	}
	return records, true
}

func walkDocument(w *record.JSONWalker, text []byte) (records int, isAll bool) {
	w.Decoder = record.NewJSONDecoder(bytes.NewBuffer(text))
	for records < SampleRows {
		var err error
		if kind := w.Decoder.PeekKind(); kind == '[' && w.Decoder.StackDepth() == 0 || kind == ']' || kind == 0 {
			_, err = w.Decoder.ReadToken()
		} else {
			err = w.Walk()
			records += chars.One(err == nil)
		}
		if err != nil {
			return records, err == io.EOF
		}
	}
	return records, false
}

// HasList reports whether an array has elements or keys, other than an array of errors.
func (s *JSONSample) HasList() bool {
	return slices.ContainsFunc(s.fields, func(f Field) bool {
		return (s.judge.Keys || s.judge.IsCandidate(f.Tally)) && f.InArray && !HasWord(f.Name, "error", "errors")
	})
}

// CheckGiven returns the remedy for records that have no element at a path which a flag has
// named. It refuses a path that the whole input lacks.
func (s *JSONSample) CheckGiven(path string) ([]advice.Hint, error) {
	candidates := s.candidates(s.judge)
	if at, found := s.byName[path]; s.judge.Keys || len(candidates) == 0 || found && s.fields[at].HasNumber() {
		return s.judge.SkipHints(), nil
	}
	others := advice.NewHint("--column can name "+Describe(candidates), s.judge.EachOf(candidates)...)
	if s.complete && !bytes.Contains(s.text, []byte(lastName(path)+`"`)) {
		return nil, advice.Refuse(0, fmt.Sprintf("no record has %q", path), others)
	}
	return []advice.Hint{others}, nil
}

// Choose returns an audit of the only path that could be the elements.
func (s *JSONSample) Choose() (*JSON, *advice.Refusal) {
	candidates := s.candidates(s.judge)
	if len(candidates) > 1 || s.untracked != "" {
		return nil, s.judge.severalPaths(&s.paths, candidates)
	}
	a := &JSON{judge: s.judge, isObject: s.text[0] == '{', chosen: -1}
	if len(candidates) == 1 {
		chosen := s.byName[candidates[0].Name]
		a.chooseFrom(&s.paths, chosen)
		return a, s.doubtPath(chosen)
	}
	// The audit chooses if the elements come later: in a record that goes on, or
	// after IPv6.
	mayComeLater := s.Records == 0 && !s.ended || slices.ContainsFunc(s.fields, Field.isOnlyIPv6)
	switch {
	case mayComeLater:
	case len(s.fields) == 0 || s.fields[0].Name == "" || s.judge.SkipInvalid && s.complete:
		a.chooseRecord()
	default:
		return nil, s.judge.noPath(&s.paths, s.text)
	}
	return a, nil
}

// doubtPath refuses the only candidate, if it is not the items or only part of them.
func (s *JSONSample) doubtPath(chosen int) *advice.Refusal {
	j, own, values := s.judge, s.fields[chosen], s.values[chosen]
	watch := newPathWatch(own)
	for _, value := range values {
		watch.add(&j.Syntax, value, own.InArray)
	}
	if r := watch.doubt(j, s.Records <= 1 && s.text[0] == '{', s.complete); r != nil {
		r.Message += j.keyAdvice(&s.paths)
		return r
	}
	neighbours := j.neighbourPaths(&s.paths, chosen)
	neighbours = slices.DeleteFunc(neighbours, func(n neighbour) bool {
		ahead := len(values) - len(s.values[n.index])
		return ahead != 0 && (s.complete || ahead < -1 || ahead > 1) // the sample may end within a record
	})
	for at := range neighbours {
		n := &neighbours[at]
		for row := range min(len(values), len(s.values[n.index])) {
			n.Add(&j.Syntax, values[row], s.values[n.index][row])
		}
	}
	return j.refuseBlocks(own, neighbours)
}

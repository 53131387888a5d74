package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A documentReader reads JSON in which line ends mean nothing. Unless it needs
// whole records, it holds only a token at a time, so a record may be of any size.
type documentReader struct {
	*jsonReader
	decoder *jsontext.Decoder
	next    []byte // taken from the window, and not yet given to the decoder
	given   int64  // bytes, to the decoder
	endLine int    // the line at the end of those
	failure error  // of the input or of delivery, which the decoder would wrap
}

func readDocument(records *jsonReader) error {
	r := &documentReader{jsonReader: records, endLine: records.line}
	r.decoder = record.NewJSONDecoder(r)
	if !r.holdsRecords() {
		r.walker.Decoder = r.decoder
	}
	// Counting lines is slow, so it waits until there is something to report.
	r.findLine = func() int { return r.endLine - bytes.Count(r.decoder.UnreadBuffer(), []byte("\n")) }
	err := r.takeValues()
	if bad, ok := errors.AsType[*jsontext.SyntacticError](err); ok && r.failure == nil {
		err = r.explainSyntax(bad)
	}
	return cmp.Or(r.failure, err)
}

// explainSyntax returns nil for the one fault that is forgiven.
func (r *documentReader) explainSyntax(bad *jsontext.SyntacticError) error {
	unread := r.decoder.UnreadBuffer()
	lines := bytes.Count(unread[:min(max(bad.ByteOffset-r.decoder.InputOffset(), 0), int64(len(unread)))], []byte("\n"))
	if bad.Err == io.ErrUnexpectedEOF {
		r.cutShort = true
		return r.errorAt(lines, "the JSON ends unexpectedly, so it may be cut short")
	}
	err := r.errorAt(lines, "this is not valid JSON: "+bad.Err.Error())
	if r.endsAsPrintedList() {
		return nil
	}
	return err
}

// listEnds match, at each depth, what is left of an array that ends in ",]" or "];".
var listEnds = [...]*regexp.Regexp{regexp.MustCompile(`^\s*;`), regexp.MustCompile(`^\s*,\s*\]`)}

// endsAsPrintedList reports whether only such an end is left. A short array like
// that is read as a printed list, and a long one must get the same answer.
func (r *documentReader) endsAsPrintedList() bool {
	depth, unread := r.decoder.StackDepth(), r.decoder.UnreadBuffer()
	if depth >= len(listEnds) {
		return false
	}
	if kind, _ := r.decoder.StackIndex(depth); kind == '{' {
		return false
	}
	end := listEnds[depth].Find(unread)
	if end == nil {
		return false
	}
	const longest = 4 << 10
	rest, _ := io.ReadAll(io.LimitReader(io.MultiReader(bytes.NewReader(unread[len(end):]), r), longest)) // an error is kept as the failure
	return len(rest) < longest && record.IsListEnd(rest)
}

// takeValues reads values up to the end of the input. An array is a list of
// records, and any other value is one.
func (r *documentReader) takeValues() error {
	for arrays := 0; ; {
		var err error
		switch kind := r.decoder.PeekKind(); {
		case kind == '[' && r.decoder.StackDepth() == 0:
			arrays++
			err = r.openArray(arrays)
		case kind == ']' || kind == 0:
			_, err = r.decoder.ReadToken()
		case r.holdsRecords():
			err = r.takeCompacted()
		default:
			err = r.walkRecord()
		}
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (r *documentReader) openArray(number int) error {
	_, err := r.decoder.ReadToken()
	if number > 1 && r.takesBareValues() && !r.Column.All {
		return r.refuse(&advice.Refusal{Message: "a second array follows the first, so these could be rows", Hints: r.Flags.ColumnChoices()})
	}
	return err
}

func (r *documentReader) takesBareValues() bool {
	return !r.Keys && (r.walker.Paths == nil || slices.Contains(r.walker.Paths, ""))
}

// takeCompacted puts the next record on one line, and a bare value as any list has it.
func (r *documentReader) takeCompacted() error {
	value, err := r.decoder.ReadValue()
	if err != nil {
		return err
	}
	if kind := value.Kind(); kind != '{' && kind != '[' && r.takesBareValues() {
		r.values[0] = record.AppendJSONText(r.values[0][:0], value)
		return r.takeAlone(r.values[0])
	}
	if r.KeepText && bytes.ContainsAny(value, "\r\n") {
		value = value.Clone()
		if err := value.Compact(record.JSONOptions...); err != nil {
			return err
		}
	}
	return r.takeWhole(record.UnmaskNaN(value))
}

// Read gives the decoder the text of the window.
func (r *documentReader) Read(b []byte) (int, error) {
	if r.given-r.decoder.InputOffset() > int64(r.window.limit) {
		r.failure = r.errorAt(0, fmt.Sprintf("this JSON value has more than %d MiB, which is the limit", r.window.limit>>20))
	}
	for r.failure == nil && len(r.next) == 0 {
		if r.window.final() && len(r.window.bytes()) == 0 {
			return 0, io.EOF
		}
		r.failure = r.takeWindow()
	}
	if r.failure != nil {
		return 0, r.failure
	}
	n := copy(b, r.next)
	r.next = r.next[n:]
	r.given, r.endLine = r.given+int64(n), r.endLine+bytes.Count(b[:n], []byte("\n"))
	return n, nil
}

// takeWindow makes the window the next text, or fills it.
func (r *documentReader) takeWindow() error {
	text := r.window.bytes()
	if r.window.err == nil {
		text = record.WholeWords(text)
	}
	switch {
	case len(text) > 0:
		r.next = record.MaskNaN(r.decoder.UnreadBuffer(), text)
		r.window.skip(len(text))
		return nil
	case r.window.err != nil:
		return r.endError()
	}
	err := r.flush()
	if err == nil {
		r.window.fill(0)
	}
	return err
}

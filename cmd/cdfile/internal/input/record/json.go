package record

import (
	"bytes"
	"errors"
	"io"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// JSONOptions let faults pass in the fields that are not read, as a table does.
var JSONOptions = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

func NewJSONDecoder(source io.Reader) *jsontext.Decoder {
	return jsontext.NewDecoder(source, JSONOptions...)
}

// AppendJSONText appends a value as an item is written. A number is never
// converted, so it keeps every digit.
func AppendJSONText(text []byte, raw jsontext.Value) []byte {
	if bytes.HasPrefix(raw, []byte(maskStart)) {
		return append(text, "null"...)
	}
	if raw[0] == '"' {
		text = appendUnquoted(text, raw)
		return text[:copy(text, chars.Trim(text))]
	}
	if n := chars.CountDigits(raw); n > 0 && string(bytes.TrimRight(raw[n:], "0")) == "." {
		raw = raw[:n] // here the point of 1.000 is no thousands separator
	}
	return append(text, raw...)
}

const longestPath = 1 << 20

// ErrLongPath ends a walk, whose memory would otherwise grow with its depth.
var ErrLongPath = errors.New("this JSON has a path of more than 1 MiB, which is the limit")

// A JSONWalker visits the leaves of a record. A leaf's path is the names above it,
// joined by dots, so a name may have dots of its own. An array stands for each of
// its elements and adds nothing to the path, unless it is a row: a record, or an
// element of another array. The elements of a row are numbered from 1.
type JSONWalker struct {
	Decoder *jsontext.Decoder
	// Paths are those to visit, or nil for all. An object or a row at one of
	// them is visited whole.
	Paths []string
	Visit func(path []byte, raw jsontext.Value) error
	// VisitOther, if set, is shown the leaves that are at none of the paths.
	VisitOther func(path []byte, raw jsontext.Value) error
	// Indexed takes an object whose names are numbers for an array, as pandas means it.
	Indexed bool

	path     []byte
	arrayEnd int  // of the part of the path that leads to the innermost of Arrays
	Arrays   int  // how many that are no rows are open
	Found    bool // whether the record has any of the paths, if only as an empty array
}

// ArrayPath returns the path of the innermost open array, if there is one.
func (w *JSONWalker) ArrayPath() []byte { return w.path[:w.arrayEnd] }

// Walk takes the decoder's next value as a record.
func (w *JSONWalker) Walk() error {
	w.path, w.Arrays, w.Found = w.path[:0], 0, w.Paths == nil
	return w.value(true)
}

// locate says whether one of the paths ends at the walker's place, and whether one
// goes on from it.
func (w *JSONWalker) locate() (here, below bool) {
	n := len(w.path)
	for _, path := range w.Paths {
		if len(path) >= n && path[:n] == string(w.path) {
			here = here || len(path) == n
			below = below || len(path) > n && (n == 0 || path[n] == '.')
		}
	}
	return here, below
}

func (w *JSONWalker) value(inArray bool) error {
	here, below := w.locate()
	w.Found = w.Found || here
	switch kind := w.Decoder.PeekKind(); {
	case !here && !below && w.Paths != nil && w.VisitOther == nil:
		return w.Decoder.SkipValue()
	case kind == '[' && !inArray:
		return w.array()
	case kind == '[' && !here:
		return w.members(']', true)
	case kind == '{' && (!here || w.Indexed):
		return w.members('}', false)
	}
	raw, err := w.Decoder.ReadValue()
	switch {
	case err != nil:
		return err
	case here || w.Paths == nil:
		return w.Visit(w.path, raw)
	case w.VisitOther != nil:
		return w.VisitOther(w.path, raw)
	}
	return nil
}

func (w *JSONWalker) array() error {
	outerEnd := w.arrayEnd
	w.Arrays, w.arrayEnd = w.Arrays+1, len(w.path)
	err := w.members(']', false)
	w.Arrays, w.arrayEnd = w.Arrays-1, outerEnd
	return err
}

// members walks through an object or an array.
func (w *JSONWalker) members(closer jsontext.Kind, numbered bool) error {
	if _, err := w.Decoder.ReadToken(); err != nil {
		return err
	}
	parent := len(w.path)
	for number := int64(1); w.Decoder.PeekKind() != closer; number++ {
		if numbered {
			w.path = strconv.AppendInt(w.dotted(), number, 10)
		} else if closer == '}' {
			if err := w.appendName(); err != nil {
				return err
			}
		}
		if err := w.value(closer == ']' && !numbered); err != nil {
			return err
		}
		w.path = w.path[:parent]
	}
	_, err := w.Decoder.ReadToken()
	return err
}

func (w *JSONWalker) appendName() error {
	name, err := w.Decoder.ReadValue()
	if err == nil && !(w.Indexed && chars.AllDigits(name[1:len(name)-1])) {
		w.path = appendUnquoted(w.dotted(), name)
	}
	if len(w.path) > longestPath {
		return ErrLongPath
	}
	return err
}

// dotted returns the path, ready for another name.
func (w *JSONWalker) dotted() []byte {
	if len(w.path) == 0 {
		return w.path
	}
	return append(w.path, '.')
}

// appendUnquoted replaces what is not UTF-8.
func appendUnquoted(text, quoted []byte) []byte {
	text, _ = jsontext.AppendUnquote(text, quoted)
	return text
}

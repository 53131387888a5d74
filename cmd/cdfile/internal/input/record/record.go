// Package record divides text into rows and fields, and JSON into leaves. It knows
// nothing of items.
package record

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// A Record is a line, or several if a quoted field has line breaks.
// encoding/csv cannot serve: the filters need a record's bytes as they were, and
// it knows neither CR line ends, nor comments after a value, nor a size limit.
type Record struct {
	Text   []byte   // all of it, with its line end
	Body   []byte   // without its comment and line end
	Fields [][]byte // as written, with spaces and quotes
	Lines  int
}

func IsLineEnd(c byte) bool { return c == '\n' || c == '\r' }

// CountLineEnds counts CRLF as one.
func CountLineEnds(b []byte) int {
	return bytes.Count(b, []byte("\n")) + bytes.Count(b, []byte("\r")) - bytes.Count(b, []byte("\r\n"))
}

// Offset returns where a field starts in the text. Both are parts of one array.
func (r *Record) Offset(index int) int { return cap(r.Text) - cap(r.Fields[index]) }

// FieldAt returns the index of the field that has an edge, or -1.
func (r *Record) FieldAt(e Edge) int {
	right, counted := 0, 0
	for index, field := range r.Fields {
		end := r.Offset(index) + len(field)
		right += utf8.RuneCount(r.Text[counted:end])
		counted = end
		if right == e.Right || right-utf8.RuneCount(chars.Trim(field))+1 == e.Left {
			return index
		}
	}
	return -1
}

// IsAloneWithin reports whether the neighbours of a field lie outside some edges.
func (r *Record) IsAloneWithin(index int, e Edge) bool {
	return (index == 0 || r.Edges(index-1).Right < e.Left) && (index+1 == len(r.Fields) || r.Edges(index+1).Left > e.Right)
}

// Edges returns where a field starts and ends.
func (r *Record) Edges(index int) Edge {
	right := utf8.RuneCount(r.Text[:r.Offset(index)+len(r.Fields[index])])
	return Edge{right - utf8.RuneCount(chars.Trim(r.Fields[index])) + 1, right}
}

// Field returns the cleaned field at an index, which is empty if there is none.
func (r *Record) Field(index int) []byte {
	if index < 0 || index >= len(r.Fields) {
		return nil
	}
	return chars.CleanLine(r.Fields[index])
}

// Key returns the name in the first field of a line such as "id: 7".
func Key(field []byte) []byte { return bytes.TrimRight(chars.CleanLine(field), ":=") }

func (r *Record) Names() (names []string) {
	for c := range r.Fields {
		names = append(names, strings.ReplaceAll(string(r.Field(c)), `""`, `"`))
	}
	return names
}

// An Edge is the character position at which a column of an aligned table starts
// or ends, counted from 1.
type Edge struct{ Left, Right int }

// IndexOfName returns the first of some names that is name in any letter case, or -1.
func IndexOfName(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(strings.TrimSpace(n), strings.TrimSpace(name)) })
}

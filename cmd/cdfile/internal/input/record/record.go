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

const (
	// WholeLine is the separator of a file with one column.
	WholeLine = 0
	// Blanks is the separator of a file whose fields any run of spaces divides.
	Blanks = ' '
	// BoxBar stands for the upright lines of a table drawn as a box.
	BoxBar  = '│'
	BoxBars = "│┃║┆┊"
	// Tuple stands for rows in brackets, as Python prints those of a query.
	Tuple = '('
)

// A Dialect says how text divides into records and fields. Any dialect has #
// comments.
type Dialect struct {
	Separator rune
	Comment   string // what else starts a line of comment: ";", "; " or nothing
}

func (d Dialect) isComment(b []byte) bool {
	if len(b) > 0 && d.Comment != "" && (b[0] == ';' || b[0] == ' ') {
		return bytes.HasPrefix(bytes.TrimLeft(b, " "), []byte(d.Comment))
	}
	return len(b) > 0 && b[0] == '#'
}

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

// Scan reads the record that b starts with. It fails if that may go on beyond
// b, which it cannot if final is set.
func (r *Record) Scan(b []byte, d Dialect, final bool) bool {
	r.Fields, r.Lines = r.Fields[:0], 1
	at := 0
	switch {
	case d.isComment(b):
	case d.Separator == BoxBar:
		at = LineLength(b)
		r.Fields = slices.AppendSeq(r.Fields, bytes.FieldsFuncSeq(chars.Trim(b[:at]), func(c rune) bool { return strings.ContainsRune(BoxBars, c) }))
	case d.Separator == Tuple:
		at = LineLength(b)
		r.scanTuple(b[:at])
	default:
		var known bool
		at, known = r.scanFields(b, byte(d.Separator), final)
		if !known {
			return false
		}
	}
	r.Body = b[:at]
	at += LineLength(b[at:])
	if !final && (at == len(b) || at == len(b)-1 && b[at] == '\r') {
		return false
	}
	if bytes.HasPrefix(b[at:], []byte("\r\n")) {
		at++
	}
	r.Text = b[:min(at+1, len(b))]
	return true
}

// LineLength returns the length of the first line of b, without its end.
func LineLength(b []byte) (n int) {
	for n < len(b) && !IsLineEnd(b[n]) {
		n++
	}
	return n
}

// scanTuple divides a line. One that is no tuple is one field.
func (r *Record) scanTuple(line []byte) {
	if whole := chars.Trim(line); IsTuple(whole) {
		rest := whole[1:]
		for start, end := NextListed(rest); start < end && end < len(rest); start, end = NextListed(rest) {
			r.Fields, rest = append(r.Fields, Unwrap(rest[start:end])), rest[end:]
		}
		if closer := bytes.Trim(rest, ", "); len(r.Fields) > 0 && string(closer) == CloserOf(string(whole[:1])) {
			return
		}
	}
	r.Fields = append(r.Fields[:0], line)
}

// scanFields returns where the last field ends.
func (r *Record) scanFields(b []byte, separator byte, final bool) (at int, known bool) {
	for {
		start := at
		at = skipLeading(b, at, separator)
		value := at
		if at < len(b) && b[at] == '"' && separator != WholeLine {
			length, known := quotedLength(b[at:], separator, final)
			if !known {
				return 0, false
			}
			r.Lines += CountLineEnds(b[at : at+length])
			at += length
		}
		at = r.fieldEnd(b, value, at, separator)
		if separator != Blanks || at > value {
			r.Fields = append(r.Fields, b[start:at])
		}
		if at == len(b) || !separates(b[at], separator) {
			return at, true
		}
		at++
	}
}

// skipLeading returns where the value starts in the field at b[at].
func skipLeading(b []byte, at int, separator byte) int {
	for at < len(b) && (b[at] != separator || separator == Blanks) && chars.LeadingSpace(b[at:]) > 0 {
		at += chars.LeadingSpace(b[at:])
	}
	return at
}

// fieldEnd looks from b[at] on for the end of the field whose value starts at b[value].
func (r *Record) fieldEnd(b []byte, value, at int, separator byte) int {
	for ; at < len(b); at++ {
		c := b[at]
		if c > '#' && c != separator {
			continue
		}
		if IsLineEnd(c) || separates(c, separator) || c == '#' && r.startsComment(b, value, at, separator) {
			break
		}
	}
	return at
}

func separates(c, separator byte) bool {
	return c == separator && c != WholeLine || separator == Blanks && c == '\t'
}

// startsComment reports whether the # at b[at], in the field that starts at
// b[value], starts a comment. In "Flat #4" and "#ff0000" it is data.
func (r *Record) startsComment(b []byte, value, at int, separator byte) bool {
	if separator == WholeLine {
		return true
	}
	before := chars.Trim(b[value:at])
	if len(before) == 0 {
		return len(r.Fields) == 0 || separator == Blanks || at+1 == len(b) || chars.IsSpace(b[at+1]) || IsLineEnd(b[at+1])
	}
	if before[0] == '"' {
		return true
	}
	_, letters, _ := chars.Census(before[:min(len(before), 64)])
	return chars.IsDigit(before[0]) && len(before) < 64 && (letters == 0 || bytes.HasPrefix(before, []byte("0x")))
}

// quotedLength returns the length of the quoted field that b starts with, or 0
// if the quote is a stray one, which must not swallow the rows after it.
func quotedLength(b []byte, separator byte, final bool) (length int, known bool) {
	for at := 1; at < len(b); at++ {
		if b[at] > '"' {
			continue
		}
		if (separator == Blanks || separator == '|') && IsLineEnd(b[at]) { // their writers do not quote line breaks
			return 0, true
		}
		if b[at] != '"' {
			continue
		}
		at++
		if at < len(b) && b[at] == '"' {
			continue
		}
		switch next := skipPadding(b, at, separator); {
		case next == len(b):
			return at, final
		case IsLineEnd(b[next]) || separates(b[next], separator) || b[next] == '#':
			return at, true
		}
		return 0, true
	}
	return 0, final
}

// skipPadding returns the place of the first byte from at on that is no space, or
// is the separator.
func skipPadding(b []byte, at int, separator byte) int {
	for at < len(b) && !separates(b[at], separator) && chars.LeadingSpace(b[at:]) > 0 {
		at += chars.LeadingSpace(b[at:])
	}
	return at
}

// CountLineEnds counts CRLF as one.
func CountLineEnds(b []byte) (n int) {
	for at, c := range b {
		if c <= '\r' && (c == '\r' || c == '\n' && (at == 0 || b[at-1] != '\r')) {
			n++
		}
	}
	return n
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

// Key returns the name in a line such as "id: 7".
func (r *Record) Key() []byte { return bytes.TrimRight(r.Field(0), ":=") }

// Key returns the name in the first field of such a line.
func Key(field []byte) []byte { return bytes.TrimRight(chars.CleanLine(field), ":=") }

func (r *Record) Names() (names []string) {
	for c := range r.Fields {
		names = append(names, string(r.Field(c)))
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

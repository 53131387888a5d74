package record

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// These separators stand for more than one character.
const (
	// WholeLine is the separator of a file with one column.
	WholeLine = 0
	// Blanks is the separator of a file whose fields any run of spaces and tabs divides.
	Blanks = ' '
	// BoxBar stands for the upright lines of a table drawn as a box, which are BoxBars.
	BoxBar  = -1
	BoxBars = "│┃║┆┊"
	// Tuple stands for rows in brackets, as Python prints those of a query.
	Tuple = -2
)

// A Dialect says how text divides into records and fields. In the zero Dialect each line is
// one field, and a # starts a comment.
type Dialect struct {
	Separator rune
	// Given is set if the user has named the separator. Blanks then divides as awk does, with
	// no quotes, and with a comment only where a line starts with #.
	Given bool
	// Comment is what else starts a line of comment: ";", "; ", "#" or nothing.
	Comment string
	// Verbatim is for keys, which can be any text. A # is then data, as in #ff0000, except that
	// a line which starts with "# " is a comment if it cannot be a row.
	Verbatim bool
	// OnlyLF makes a CR a part of its line, as for awk, unless it is at the end.
	OnlyLF bool
}

// IsAwk reports whether rows divide as awk divides them.
func (d *Dialect) IsAwk() bool { return d.Given && d.Separator == Blanks }

func (d *Dialect) isComment(line []byte) bool {
	switch {
	case len(line) == 0 || line[0] > ';':
		return false
	case d.IsAwk():
		return bytes.HasPrefix(bytes.TrimLeft(line, " \t"), []byte("#"))
	case d.Comment != "" && bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte(d.Comment)):
		return true
	case d.Verbatim:
		return IsRemark(line) && (d.Separator == Blanks || d.Separator != WholeLine && !bytes.ContainsRune(line, d.Separator))
	}
	return line[0] == '#' && d.Separator != '#'
}

// IsRemark reports whether a line, without its end, is "#" or starts with "# ".
func IsRemark(line []byte) bool { return string(line) == "#" || bytes.HasPrefix(line, []byte("# ")) }

// Scan reads the record that b starts with. It fails if that may go on beyond
// b, which it cannot if final is set.
func (r *Record) Scan(b []byte, dialect Dialect, final bool) (known bool) {
	d := &dialect
	r.Fields, r.Lines = r.Fields[:0], 1
	lineEnd := d.lineLength(b)
	bodyEnd := lineEnd
	switch line := b[:lineEnd]; {
	case d.isComment(line):
		bodyEnd = 0
	case d.Separator == BoxBar:
		r.Fields = slices.AppendSeq(r.Fields, bytes.FieldsFuncSeq(chars.Trim(line), func(c rune) bool { return strings.ContainsRune(BoxBars, c) }))
	case d.Separator == Tuple:
		r.scanTuple(line)
	default:
		if bodyEnd, lineEnd, known = r.scanFields(b, lineEnd, d, final); !known {
			return false
		}
	}
	length, known := d.EndLength(b[lineEnd:], final)
	r.Body, r.Text = b[:bodyEnd], b[:lineEnd+length]
	return known
}

// lineLength returns the length of the first line of b, without its end.
func (d *Dialect) lineLength(b []byte) int {
	if !d.OnlyLF {
		return LineLength(b)
	}
	n := lengthBefore(b, '\n')
	for n > 0 && b[n-1] == '\r' { // a CSV writer leaves two in a text file on Windows
		n--
	}
	return n
}

// LineLength returns the length of the text before the first CR or LF.
func LineLength(b []byte) (n int) {
	// A search of all of b for each line would take quadratic time in a file that has no LF.
	for part := range slices.Chunk(b, 256) {
		length := lengthBefore(part[:lengthBefore(part, '\n')], '\r')
		if n += length; length < len(part) {
			break
		}
	}
	return n
}

func lengthBefore(b []byte, c byte) int {
	if n := bytes.IndexByte(b, c); n >= 0 {
		return n
	}
	return len(b)
}

// EndLength returns the length of the line end that rest starts with. It is not known if more
// text could add to it.
func (d *Dialect) EndLength(rest []byte, final bool) (n int, known bool) {
	for n < len(rest) && rest[n] == '\r' && (n == 0 || d.OnlyLF) {
		n++
	}
	if n < len(rest) && rest[n] == '\n' {
		return n + 1, true
	}
	return n, final || n < len(rest)
}

// scanFields returns where the last field ends, and the line that it ends in. The first line of b
// ends at lineEnd.
func (r *Record) scanFields(b []byte, lineEnd int, d *Dialect, final bool) (bodyEnd, lastLineEnd int, known bool) {
	hasComments := !d.Verbatim && !d.IsAwk()
	mayHaveComment := hasComments && bytes.IndexByte(b[:lineEnd], '#') >= 0
	separatorLength := utf8.RuneLen(d.Separator)
	at := lineEnd - len(chars.WithoutMark(b[:lineEnd]))
	for {
		start := at
		if at < lineEnd && (b[at] <= ' ' || b[at] >= utf8.RuneSelf) { // which spares most fields the call
			at += d.paddingLength(b[at:lineEnd])
		}
		value := at
		if at < lineEnd && b[at] == '"' {
			length, known := d.QuotedLength(b[at:], lineEnd-at, final)
			if !known {
				return 0, 0, false
			}
			if at += length; at > lineEnd {
				r.Lines += CountLineEnds(b[value:at])
				lineEnd, mayHaveComment = at+d.lineLength(b[at:]), hasComments
			}
		}
		end := at + d.unquotedLength(b[at:lineEnd])
		if !mayHaveComment {
			at = end
		}
		for at < end && (b[at] != '#' || !r.startsComment(b, value, at, d.Separator)) {
			at++
		}
		if d.Separator != Blanks || at > value {
			r.Fields = append(r.Fields, b[start:at])
		}
		if at < end || at == lineEnd {
			return at, lineEnd, true
		}
		at += separatorLength
	}
}

// paddingLength returns how much space stands before the value of the field that b starts with.
func (d *Dialect) paddingLength(b []byte) (n int) {
	for n < len(b) {
		space := chars.LeadingSpace(b[n:])
		isPlain := b[n] == ' ' || b[n] == '\t'
		if space == 0 || !isPlain && (d.Verbatim || d.IsAwk()) || d.Separator != Blanks && d.startsWithSeparator(b[n:]) {
			break
		}
		n += space
	}
	return n
}

func (d *Dialect) startsWithSeparator(b []byte) bool {
	c, _ := utf8.DecodeRune(b)
	return c == d.Separator && c != WholeLine || d.Separator == Blanks && c == '\t'
}

// unquotedLength returns the length of the text before the first separator in a line.
func (d *Dialect) unquotedLength(line []byte) (n int) {
	switch {
	case d.Separator == Blanks:
		for n < len(line) && line[n] != ' ' && line[n] != '\t' {
			n++
		}
		return n
	case d.Separator == WholeLine:
		return len(line)
	case d.Separator < utf8.RuneSelf:
		return lengthBefore(line, byte(d.Separator))
	}
	before, _, _ := bytes.Cut(line, []byte(string(d.Separator)))
	return len(before)
}

// startsComment reports whether the # at b[at], in the field that starts at
// b[value], starts a comment. In "Flat #4" and "#ff0000" it is data.
func (r *Record) startsComment(b []byte, value, at int, separator rune) bool {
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

// strayReach is how far beyond its line a quoted field may go. A quote that is not closed by then is
// a stray one, and the rows below it are read without waiting for more.
const strayReach = 1 << 20

// QuotedLength returns the length of the quoted field that b starts with, or 0 if the quote is a
// stray one, which must not swallow the rows after it. The first line of b has lineLength bytes.
func (d *Dialect) QuotedLength(b []byte, lineLength int, final bool) (length int, known bool) {
	reach := lineLength + strayReach
	switch {
	case d.IsAwk() || d.Separator == WholeLine && !d.Verbatim:
		return 0, true
	case d.Separator == Blanks || d.Separator == '|' && !d.Given: // their writers do not quote line breaks
		reach = lineLength
	}
	for end, limit := 1, min(len(b), reach); end < limit; {
		end += lengthBefore(b[end:limit], '"') + 1
		switch {
		case end > limit:
		case d.Separator == Blanks && d.Verbatim && (end-1-len(bytes.TrimRight(b[:end-1], `\`)))%2 == 1: // as web servers escape a quote
		case end < len(b) && b[end] == '"':
			end++
		default:
			return d.closesField(b, end, final)
		}
	}
	return 0, final || len(b) > reach
}

// closesField is QuotedLength for a field whose closing quote ends at b[end].
func (d *Dialect) closesField(b []byte, end int, final bool) (length int, known bool) {
	rest := b[end:]
	if d.Separator != Blanks && !d.startsWithSeparator(rest) {
		rest = rest[d.paddingLength(rest):]
	}
	if len(rest) == 0 {
		return end, final
	}
	if IsLineEnd(rest[0]) || d.startsWithSeparator(rest) || rest[0] == '#' && !d.Verbatim {
		return end, true
	}
	return 0, final || utf8.FullRune(rest)
}

package input

import "bytes"

// separators are what can stand between fields, the least ambiguous first.
const separators = "\t;|, "

const (
	// wholeLine is the separator of a file with one column.
	wholeLine = 0
	// blanks is the separator of a file whose fields any run of spaces divides.
	blanks = ' '
)

// A record is a line, or several if a quoted field has line breaks.
// encoding/csv cannot serve: the filters need a record's bytes as they were, and
// it knows neither CR line ends, nor comments after a value, nor a size limit.
type record struct {
	text   []byte   // all of it, with its line end
	body   []byte   // without its comment and line end
	fields [][]byte // as written, with spaces and quotes
	lines  int
}

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

// scan reads the record that b starts with. It fails if that may go on beyond
// b, which it cannot if final is set.
func (r *record) scan(b []byte, separator byte, final bool) bool {
	r.fields, r.lines = r.fields[:0], 1
	at := 0
	for {
		start := at
		for at < len(b) && (b[at] != separator || separator == blanks) && leadingSpace(b[at:]) > 0 {
			at += leadingSpace(b[at:])
		}
		value := at
		if at < len(b) && b[at] == '"' && separator != wholeLine {
			length, known := quotedLength(b[at:], separator, final)
			if !known {
				return false
			}
			r.lines += countLineEnds(b[at : at+length])
			at += length
		}
		for at < len(b) && !isLineEnd(b[at]) && !separates(b[at], separator) && (b[at] != '#' || !r.startsComment(b, value, at, separator)) {
			at++
		}
		if separator != blanks || at > value {
			r.fields = append(r.fields, b[start:at])
		}
		if at == len(b) || !separates(b[at], separator) {
			break
		}
		at++
	}
	r.body = b[:at]
	for at < len(b) && !isLineEnd(b[at]) {
		at++
	}
	if !final && (at == len(b) || at == len(b)-1 && b[at] == '\r') {
		return false
	}
	if bytes.HasPrefix(b[at:], []byte("\r\n")) {
		at++
	}
	r.text = b[:min(at+1, len(b))]
	return true
}

func separates(c, separator byte) bool {
	return c == separator && c != wholeLine || separator == blanks && c == '\t'
}

// startsComment reports whether the # at b[at], in the field that starts at
// b[value], starts a comment. In "Flat #4" and "#ff0000" it is data.
func (r *record) startsComment(b []byte, value, at int, separator byte) bool {
	if separator == wholeLine {
		return true
	}
	before := trim(b[value:at])
	if len(before) == 0 {
		return len(r.fields) == 0 || separator == blanks || at+1 == len(b) || isSpace(b[at+1]) || isLineEnd(b[at+1])
	}
	if before[0] == '"' {
		return true
	}
	_, letters, _ := census(before[:min(len(before), 64)])
	return isDigit(before[0]) && len(before) < 64 && (letters == 0 || bytes.HasPrefix(before, []byte("0x")))
}

// quotedLength returns the length of the quoted field that b starts with, or 0
// if the quote is a stray one, which must not swallow the rows after it.
func quotedLength(b []byte, separator byte, final bool) (length int, known bool) {
	for at := 1; at < len(b); at++ {
		if (separator == blanks || separator == '|') && isLineEnd(b[at]) { // their writers do not quote line breaks
			return 0, true
		}
		if b[at] != '"' {
			continue
		}
		if at++; at < len(b) && b[at] == '"' {
			continue
		}
		next := at
		for next < len(b) && !separates(b[next], separator) && leadingSpace(b[next:]) > 0 {
			next += leadingSpace(b[next:])
		}
		if next == len(b) {
			return at, final
		}
		if isLineEnd(b[next]) || separates(b[next], separator) || b[next] == '#' {
			return at, true
		}
		return 0, true
	}
	return 0, final
}

func countLineEnds(b []byte) int {
	return bytes.Count(b, []byte("\n")) + bytes.Count(b, []byte("\r")) - bytes.Count(b, []byte("\r\n"))
}

// blank reports whether the record has nothing but separators and a comment, or
// is the rule or the row count that a database shell draws around a table.
func (r *record) blank() bool {
	if len(r.body) > 0 && isDigit(r.body[0]) {
		return false
	}
	if bytes.Contains(r.body, []byte("--")) && len(bytes.Trim(r.body, "-+|: ")) == 0 {
		return true
	}
	if count, ok := bytes.CutPrefix(r.body, []byte("(")); ok {
		rest := string(count[countDigits(count):])
		return rest == " row)" || rest == " rows)"
	}
	for b := r.body; len(b) > 0; {
		n := leadingSpace(b)
		if n == 0 && bytes.IndexByte([]byte(separators+`"`), b[0]) < 0 {
			return false
		}
		b = b[max(n, 1):]
	}
	return true
}

// field returns the cleaned field at an index, which is empty past the last.
func (r *record) field(index int) []byte {
	if index >= len(r.fields) {
		return nil
	}
	return cleanLine(r.fields[index])
}

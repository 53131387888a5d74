package chars

import (
	"bytes"
	"strings"
)

// wideSpaces are the no-break, narrow, thin, figure, ideographic and zero-width
// spaces, and the byte-order mark that joining two files leaves in the middle.
var wideSpaces = [...]string{"\u00a0", "\u202f", "\u2009", "\u2007", "\u3000", "\u200b", "\ufeff"}

// IsSpace includes the end-of-file mark of DOS, and the no-break space of the
// legacy code pages.
func IsSpace(c byte) bool { return c == ' ' || c == '\t' || c == 0x1a || c == 0xa0 }

// LeadingSpace returns the length of the space that b starts with, or 0.
func LeadingSpace(b []byte) int {
	switch {
	case len(b) == 0:
		return 0
	case IsSpace(b[0]):
		return 1
	case b[0] >= 0xc2:
		for _, space := range wideSpaces {
			if bytes.HasPrefix(b, []byte(space)) {
				return len(space)
			}
		}
	}
	return 0
}

func TrailingSpace(b []byte) int {
	if len(b) == 0 {
		return 0
	}
	last := b[len(b)-1]
	if last >= 0x80 {
		for _, space := range wideSpaces {
			if bytes.HasSuffix(b, []byte(space)) {
				return len(space)
			}
		}
	}
	// After another high byte, 0xa0 is the end of a UTF-8 letter.
	if IsSpace(last) && (last != 0xa0 || len(b) == 1 || b[len(b)-2] < 0x80) {
		return 1
	}
	return 0
}

func Trim(b []byte) []byte {
	for n := LeadingSpace(b); n > 0; n = LeadingSpace(b) {
		b = b[n:]
	}
	for n := TrailingSpace(b); n > 0; n = TrailingSpace(b) {
		b = b[:len(b)-n]
	}
	return b
}

// Clean takes the spaces and quotes off a field, also the ="7" and '7 by which
// spreadsheets keep a number as text.
func Clean(field []byte) []byte {
	b := Trim(field)
	if len(b) < 2 || IsDigit(b[0]) || IsLetter(b[0]) {
		return b
	}
	if b[0] == '"' && b[1] != '=' && b[len(b)-1] == '"' { // by far the most frequent
		return Trim(b[1 : len(b)-1])
	}
	for _, quotes := range [...][2]string{{`"=""`, `"""`}, {`="`, `"`}, {`"`, `"`}, {"'", "'"}, {"“", "”"}, {"'", ""}} {
		inner, opens := bytes.CutPrefix(b, []byte(quotes[0]))
		inner, closes := bytes.CutSuffix(inner, []byte(quotes[1]))
		if opens && closes {
			return Trim(inner)
		}
	}
	return b
}

// CleanLine is clean for text that should be one value, which may have
// separators after it.
func CleanLine(body []byte) []byte {
	if len(body) > 0 && IsDigit(body[0]) && IsDigit(body[len(body)-1]) {
		return body
	}
	body = Trim(body)
	for len(body) > 0 && strings.IndexByte(Separators, body[len(body)-1]) >= 0 {
		body = body[:len(body)-1]
	}
	return Clean(body)
}

// WithoutMark drops the byte-order mark that joining files leaves at the start of a line.
func WithoutMark(line []byte) []byte { return bytes.TrimPrefix(line, []byte("\ufeff")) }

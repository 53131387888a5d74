package record

import (
	"bytes"
	"iter"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// CloserOf mirrors the brackets of an opener.
func CloserOf(opener string) (closer string) {
	for _, c := range opener {
		if at := strings.IndexRune("[({", c); at >= 0 {
			closer = "])}"[at:at+1] + closer
		}
	}
	return closer
}

const betweenValues = ", \t\r\n"

// NextListed finds the next value of a bracketed list, which may have brackets
// and quotes of its own. It is empty at the list's closing bracket. If b ends
// first, end is len(b).
func NextListed(b []byte) (start, end int) {
	start = len(b) - len(bytes.TrimLeft(b, betweenValues))
	depth, quote := 0, byte(0)
	for end = start; end < len(b); end++ {
		switch c := b[end]; {
		case chars.IsDigit(c):
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote = c
		case c == '[' || c == '(' || c == '{':
			depth++
		case c == ']' || c == ')' || c == '}':
			depth--
			if depth < 0 {
				return start, end
			}
		case depth == 0 && strings.IndexByte(betweenValues, c) >= 0:
			return start, end
		}
	}
	return start, end
}

// Unwrap takes off what a language prints around one value, as in (7,), u'7', 7L,
// 7., np.int64(7) and IPv4Address('192.0.2.1').
func Unwrap(value []byte) []byte {
	if name, inner, ok := bytes.Cut(value, []byte("(")); ok && bytes.HasSuffix(inner, []byte(")")) && chars.CountDigits(name) == 0 {
		inner = bytes.TrimSuffix(inner[:len(inner)-1], []byte(","))
		if !bytes.ContainsRune(inner, ',') {
			value = inner
		}
	}
	if len(value) > 2 && (value[0] == 'u' || value[0] == 'b') && value[1] == '\'' {
		value = value[1:]
	}
	if n := chars.CountDigits(value); n > 0 && n == len(value)-1 && (value[n] == 'L' || value[n] == '.') {
		return value[:n]
	}
	return chars.Clean(value)
}

func IsListEnd(rest []byte) bool { return len(bytes.TrimLeft(rest, betweenValues+";\x1a")) == 0 }

// Divide yields the parts of b between the given separators, outside quotes. A
// dash between spaces keeps its range together.
func Divide(b []byte, by string) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start, quoted := 0, false
		for at := 0; at <= len(b); at++ {
			if at < len(b) {
				if chars.IsDigit(b[at]) {
					continue
				}
				if bytes.HasPrefix(b[at:], []byte(" - ")) && at > start {
					at += 2
					continue
				}
				quoted = quoted != (b[at] == '"')
				if quoted || bytes.IndexByte([]byte(by), b[at]) < 0 {
					continue
				}
			}
			if part := chars.Trim(b[start:at]); len(part) > 0 && !yield(part) {
				return
			}
			start = at + 1
		}
	}
}

func FirstValue(line []byte) []byte {
	for value := range Divide(line, chars.Separators) {
		return chars.Clean(value)
	}
	return nil
}

// IsTuple reports whether a value starts as a row in brackets does. (7) is none,
// since an accountant means -7 by it.
func IsTuple(value []byte) bool {
	return len(value) > 0 && (value[0] == '[' || value[0] == '(' && bytes.ContainsRune(value, ','))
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

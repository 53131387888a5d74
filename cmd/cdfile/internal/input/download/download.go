// Package download recognises what a server sends in place of the list that it was asked for.
package download

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A reply is the start of an input.
type reply struct {
	advice.Flags
	text    []byte
	isShort bool // it is all of the input, and no longer than shortReply
}

// Check returns a refusal if the start of an input is plainly a server's complaint. That may hold an
// element all the same, such as the address of the client. ended says that nothing follows.
func Check(start []byte, ended bool, flags advice.Flags) *advice.Refusal {
	r := reply{flags, bytes.TrimSpace(start), ended && len(start) <= shortReply}
	what := ""
	switch {
	case pageStart(r.text[:min(len(r.text), 2<<10)]):
		what = "an HTML or XML page"
	case r.isErrorObject():
		what = "an error reply in JSON"
	case r.isLoneSentence():
		what = "a lone sentence"
	default:
		return nil
	}
	line := r.text[:record.LineLength(r.text)]
	return advice.Refuse(0, fmt.Sprintf("%s looks like a failed download, since it is %s", chars.Quote(line), what))
}

var (
	// Feeds in XML have titles and errors too, so those count only as the root.
	pageStart  = matcher(`(?is)^\s*(HTTP/.*)?((<.*)?<(!doctype\s+html|html|head|body|h1|p|div|center)|(<[?!][^>]*>\s*)*<(title|error|br|meta|script))[\s>/]`)
	errorKey   = matcher(`(?i)"(error|errors|err|error_?message)"\s*:\s*("[^"]|\{\s*"|\[\s*[{"]|true)|"(status|success|ok)"\s*:\s*("error"|"fail|false)`)
	throttled  = matcher(`(?i)too many requests|rate limit exceeded|throttled`)
	complaint  = matcher(`(?i)\b(error|denied|forbidden|unauthorized|unavailable|exceeded|failed|found|bad gateway|gateway time-?out|requests|limit(ed)?|sorry|retry|again|please|slow down|your?)\b`)
	httpStatus = matcher(`(?i)^((HTTP/\S+ |error( code)?:? )?[45]\d\d\b.*|not found|forbidden|unauthorized|bad gateway|gateway time-?out|internal server error|service unavailable)$`)
	messageKey = matcher(`(?i)"(message|msg|detail)"\s*:`)

	logTime = matcher(`^\[?(\pL{3} +){0,2}\d[\d/T -]* ?\d\d:\d\d`)
	// elementAsSubject matches the sentences that start with an element: an HTTP status,
	// or the client's address and a verb.
	elementAsSubject = matcher(`^([45]\d\d\W+\pL|\S+ (is|has|was) )`)
)

// matcher compiles a pattern at its first use. Only --replace needs these, and every command would
// otherwise pay for them at its start.
func matcher(pattern string) func(text []byte) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
	return func(text []byte) bool { return compiled().Match(text) }
}

// shortReply is the most that a complaint without markup is taken to have.
const shortReply = 2 << 10

func (r reply) isErrorObject() bool {
	isObject := bytes.HasPrefix(r.text, []byte("{")) || r.Keys && bytes.HasPrefix(r.text, []byte("[{"))
	if !r.isShort || !isObject || !jsontext.Value(r.text).IsValid(record.JSONOptions...) {
		return false
	}
	// Numbers refuse an object that has only a message in any case.
	complains := errorKey(r.text) || throttled(r.text) || r.Keys && !r.Column.Given() && messageKey(r.text)
	return complains && !audit.Judge{Flags: r.Flags}.SampleJSON(r.text, true, 0, false).HasList()
}

// isLoneSentence reports whether there is only one line with an element, and that
// is prose. With --column, the user expects words beside it, unless they complain.
func (r reply) isLoneSentence() bool {
	if !r.isShort || bytes.ContainsAny(r.text[:min(len(r.text), 1)], "{[") {
		return false
	}
	rows := r.lines()
	complains := slices.ContainsFunc(rows, complaint)
	if r.Keys { // any sentence can be a key, so this takes more
		return len(rows) == 1 && (complains && httpStatus(rows[0]) || countWords(rows[0]) > 1 && throttled(rows[0]))
	}
	rows = slices.DeleteFunc(rows, func(row []byte) bool { return !r.mentionsElement(row) })
	if len(rows) != 1 || r.isRecord(rows[0]) {
		return false
	}
	line, _, _ := bytes.Cut(chars.Trim(rows[0]), []byte(" ;"))
	words := countWords(line)
	if r.Column.Given() {
		return complains && words > 1
	}
	initial, _ := utf8.DecodeRune(line)
	isRule := unicode.IsLower(initial) // as in "block in from 192.0.2.1 to any"
	return complains && words > 0 || words >= 3 && !isRule
}

// lines returns those that are not blank, without their comments.
func (r reply) lines() (lines [][]byte) {
	var rec record.Record
	for rest := r.text; len(rest) > 0; rest = rest[len(rec.Text):] {
		if rec.Scan(rest, record.Dialect{Comment: ";"}, true); !rec.Blank() {
			lines = append(lines, rec.Body)
		}
	}
	return lines
}

func (r reply) mentionsElement(line []byte) bool {
	if r.Universe.IPv4 {
		return r.HasAddressAmongText(line)
	}
	return bytes.ContainsAny(line, "0123456789")
}

// isRecord reports whether a line is from a log, a table or a list with remarks,
// whatever its words say.
func (r reply) isRecord(line []byte) bool {
	line = chars.Trim(line)
	first, _, _ := bytes.Cut(line, []byte(" "))
	_, f := r.Parse(chars.Clean(bytes.TrimSuffix(first, []byte(","))))
	hasRemark := f == item.Valid && !elementAsSubject(line) && !throttled(line)
	return hasRemark || logTime(line) || r.hasElementAsField(line)
}

// hasElementAsField reports whether an element is a field of its own. Prose has a comma
// and a space too, but only once, or with a clause beside them.
func (r reply) hasElementAsField(line []byte) bool {
	parts := bytes.Split(line, []byte(", "))
	if len(parts) < 3 || slices.ContainsFunc(parts, func(part []byte) bool { return countWords(part) >= 3 }) {
		line = bytes.Join(parts, []byte("  "))
	}
	for part := range record.Divide(line, "\t;|,") {
		if _, f := r.Parse(chars.Clean(part)); f.Numeric() {
			return true
		}
	}
	return false
}

// countWords counts the words of prose. A command with options has none.
func countWords(line []byte) (words int) {
	for part := range bytes.FieldsSeq(line) {
		if part[0] == '-' && bytes.ContainsFunc(part, unicode.IsLetter) || bytes.ContainsRune(part, '=') {
			return 0
		}
		part = bytes.TrimFunc(part, unicode.IsPunct)
		if len(part) > 0 && !bytes.ContainsFunc(part, func(c rune) bool { return !unicode.IsLetter(c) }) {
			words++
		}
	}
	return words
}

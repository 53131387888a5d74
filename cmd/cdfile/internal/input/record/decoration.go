package record

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// Blank reports whether the record has nothing but separators and a comment, or
// is a rule or a footer that a program has put around its table.
func (r *Record) Blank() bool {
	// A row that starts with a word can only be a footer, and each of those has a space or is a prompt.
	if len(r.Body) > 0 && (chars.IsDigit(r.Body[0]) || chars.IsLetter(r.Body[0])) {
		return (bytes.IndexByte(r.Body, ' ') >= 0 || r.Body[0] == 'S') && isFooter(chars.Trim(r.Body))
	}
	if len(r.Body) > 1 && r.Body[0] == '"' && (chars.IsLetter(r.Body[1]) || chars.IsDigit(r.Body[1])) {
		return false
	}
	return onlySeparators(r.Body) || len(r.Fields) > 1 && !slices.ContainsFunc(r.Fields, func(f []byte) bool { return len(f) > 0 }) ||
		IsRule(r.Body) || isFooter(chars.Trim(r.Body))
}

func onlySeparators(b []byte) bool {
	for len(b) > 0 {
		n := chars.LeadingSpace(b)
		if n == 0 && strings.IndexByte(chars.Separators+`"`, b[0]) < 0 {
			return false
		}
		b = b[max(n, 1):]
	}
	return true
}

// IsRule recognises +----+, ====, a Markdown fence, and any line of a box but its
// rows. ClickHouse writes the names of the columns into the top line.
func IsRule(line []byte) bool {
	line = chars.Trim(line)
	if len(line) == 0 || chars.IsLetter(line[0]) || chars.IsDigit(line[0]) {
		return false
	}
	if language, ok := bytes.CutPrefix(line, []byte("```")); ok {
		digits, letters, _ := chars.Census(language)
		return digits+letters == len(language) && chars.CountDigits(language) == 0
	}
	if first, _ := utf8.DecodeRune(line); isBoxDrawing(first) && !strings.ContainsRune(BoxBars, first) {
		last, _ := utf8.DecodeLastRune(line)
		return isBoxDrawing(last)
	}
	return len(bytes.TrimLeft(line, "-=+|:,; \t")) == 0 && (bytes.Contains(line, []byte("--")) || bytes.Contains(line, []byte("==")))
}

func isBoxDrawing(c rune) bool { return '─' <= c && c <= '╿' }

// isFooter recognises what database shells and data frames print below a result.
// The notice that rows were left out is not among them, and so is an error.
func isFooter(line []byte) bool {
	starts := func(s string) bool { return line[0] == s[0] && bytes.HasPrefix(line, []byte(s)) }
	switch {
	case chars.IsDigit(line[0]):
		return isRowCount(line)
	case slices.ContainsFunc(frames, starts):
		return isFramedCount(line)
	case slices.ContainsFunc(timings, starts):
		return bytes.ContainsRune(line, '.')
	case starts("Name: "):
		return bytes.Contains(line, []byte(", dtype: "))
	}
	return slices.ContainsFunc(closings, starts)
}

// These are how footers start.
var (
	frames   = []string{"(", "[", "│"}
	timings  = []string{"Time: ", "Time taken: ", "Run Time", "Elapsed: "}
	closings = []string{"Empty set", "no rows selected", "Completion time: ", "SQL>", "dtype: "}
)

// isFramedCount recognises "(2 rows)", "[2 rows x 3 columns]" and their like.
func isFramedCount(line []byte) bool {
	words := wordsAfterCount(bytes.Trim(line, "()[]│ "))
	if len(words) < 2 {
		return len(words) == 1
	}
	return isOutcome(words[1]) || strings.HasPrefix(words[len(words)-1], "column") && !bytes.Contains(line, []byte("shown"))
}

// isRowCount recognises "2 rows in set" and its like, which start as data does.
func isRowCount(line []byte) bool {
	words := wordsAfterCount(line)
	return len(words) > 1 && (isOutcome(words[1]) || len(words) > 2 && words[1] == "in" && strings.HasPrefix(words[2], "set"))
}

// wordsAfterCount returns the words of a line such as "2 rows selected", from
// the noun on, and nil for any other line.
func wordsAfterCount(line []byte) []string {
	n := chars.CountDigits(line)
	if n == 0 || !MayBeRowCount(line[n:]) {
		return nil
	}
	if words := strings.Fields(strings.ToLower(string(line[n:]))); slices.Contains([]string{"row", "rows", "row(s)", "record", "records", "record(s)"}, words[0]) {
		return words
	}
	return nil
}

// MayBeRowCount is a quick test of what follows a number at the start of a line.
func MayBeRowCount(rest []byte) bool { return len(rest) > 1 && rest[0] == ' ' && rest[1]|0x20 == 'r' }

func isOutcome(word string) bool {
	return slices.Contains([]string{"affected", "selected", "returned", "retrieved", "fetched", "produced"}, strings.TrimRight(word, ".,"))
}

// FieldsLine returns the names in a line that declares the columns of a log, as
// IIS, CloudFront and Zeek write it, or else nil.
func FieldsLine(line []byte) []byte {
	const keyword = "#fields"
	if len(line) <= len(keyword) || line[0] != '#' || !bytes.EqualFold(line[:len(keyword)], []byte(keyword)) || line[len(keyword)] != ':' && line[len(keyword)] != '\t' {
		return nil
	}
	return bytes.TrimSpace(line[len(keyword)+1:])
}

// FieldNames divides those names. CloudFront has spaces between them, and tabs
// between the fields of its rows.
func FieldNames(declared string) []string {
	for _, separator := range []string{"\t", ","} {
		if strings.Contains(declared, separator) {
			return strings.Split(declared, separator)
		}
	}
	return strings.Fields(declared)
}

// IsCommentLine reports whether a line starts as comments do in lists and in the
// files that configure servers and routers.
func IsCommentLine(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	return len(line) > 0 && (line[0] == '#' || line[0] == ';' || line[0] == '!' || bytes.HasPrefix(line, []byte("//")))
}

// IsSpreadsheetError reports whether a line starts with #N/A, #REF! or their like,
// which pass for comments.
func IsSpreadsheetError(line []byte) bool { return spreadsheetError.Match(line) }

var spreadsheetError = regexp.MustCompile(`^#(N/A|NAME\?|[A-Z]{3,6}(/0)?!)`)

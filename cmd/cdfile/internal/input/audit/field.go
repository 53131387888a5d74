// Package audit weighs the fields of a table or of JSON against each other, when no flag
// has said which one holds the elements.
//
// The choice is made from a sample, and is not trusted beyond it. An audit goes on counting
// what the sample counted, through all of the input. So more rows can turn a choice into a
// refusal or a note, but cannot be dropped by it.
package audit

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// SampleRows is how many rows or records a choice is made from.
const SampleRows = 100

// A Judge weighs fields under the user's flags.
type Judge struct{ advice.Flags }

// A Field is a column of a table or a path of JSON, with what is known of its values.
type Field struct {
	Name   string
	Column advice.Column // what --column takes for it
	Tally
	hasKeyText bool // whether its values look like UUIDs or hashes
	InArray    bool // whether any of them lies in an array of JSON
}

// String returns the field as a message lists it: 2 ("qty"), or "user.id".
func (f Field) String() string {
	switch name := chars.Quote([]byte(f.Name)); {
	case f.Column.Name != "":
		return name
	case f.Name != "":
		return fmt.Sprintf("%d (%s)", f.Column.Number, name)
	}
	return f.Column.String()
}

// flag returns the field as the value of a flag.
func (f Field) flag() string {
	if f.Column.Name != "" {
		return chars.Quote([]byte(f.Column.Name))
	}
	return f.Column.String()
}

// listed returns the fields that a message offers. No others are worth a trial, which
// reads the whole sample.
func listed(fields []Field) []Field { return fields[:min(len(fields), advice.MaxListed)] }

// Describe lists some of the fields as choices for --column.
func Describe(fields []Field) string {
	var described []string
	for _, f := range listed(fields) {
		described = append(described, f.String())
	}
	return strings.Join(described, ", ")
}

// EachOf returns the flags that choose each of the fields that Describe lists.
func (j Judge) EachOf(fields []Field) (tries []advice.Flags) {
	for _, chosen := range listed(fields) {
		tries = append(tries, j.WithColumn(chosen.Column))
	}
	return tries
}

// A Tally counts the values of a field. The sample and the audits keep the same one,
// so that they come to the same verdict.
type Tally struct {
	filled  int
	numeric int // of those
	ipv6    int // of those
}

func (t *Tally) Add(f item.Fault) { t.addMany(f, 1) }

func (t *Tally) addMany(f item.Fault, n int) {
	t.filled += n * chars.One(f != item.Empty)
	t.numeric += n * chars.One(f.Numeric())
	t.ipv6 += n * chars.One(f == item.IPv6)
}

// judge says what the next value is. In a field that has proved to be text, it does
// not look for near misses, which is much quicker.
func (t *Tally) judge(s *item.Syntax, value []byte) item.Fault {
	if t.isText() && len(value) > 0 && s.IsPlainlyText(value) {
		return item.Text
	}
	_, f := s.Parse(value)
	return f
}

func (t Tally) isText() bool { return t.filled >= SampleRows && 2*t.numeric < t.filled }

func (t Tally) HasNumber() bool       { return t.numeric > 0 }
func (t Tally) IsMostlyNumeric() bool { return t.numeric > 0 && 2*t.numeric >= t.filled }
func (t Tally) isOnlyIPv6() bool      { return t.ipv6 > 0 && t.ipv6 == t.numeric }

// IsCandidate reports whether a field could be the elements.
func (j Judge) IsCandidate(t Tally) bool {
	return t.IsMostlyNumeric() && !(j.SkipIPv6 && t.isOnlyIPv6())
}

var (
	PrefixWords = []string{"prefix", "prefixlen", "prefixlength", "cidr", "mask", "masklen", "netmask", "bits"}
	EndWords    = []string{"end", "last", "to", "through", "stop", "max", "hi", "high", "upper"}
)

// HasWord reports whether a name such as "last_id" has one of the words.
func HasWord(name string, words ...string) bool {
	parts := strings.FieldsFunc(strings.ToLower(name), func(c rune) bool { return !unicode.IsLetter(c) })
	return slices.ContainsFunc(parts, func(part string) bool { return slices.Contains(words, part) })
}

// lastName returns the end of a path.
func lastName(path string) string { return path[strings.LastIndex(path, ".")+1:] }

// IsUsualName reports whether v is a name that columns of elements often have.
func IsUsualName(v []byte) bool {
	name := strings.ToLower(string(v))
	return slices.Contains([]string{"id", "ids", "ip", "address", "number", "value"}, name) || strings.HasSuffix(name, "_id")
}

// ColumnField returns the field for a column of a table, counted from 0.
func ColumnField(header []string, column int) Field {
	f := Field{Column: advice.Numbered(column)}
	if column < len(header) {
		f.Name = header[column]
	}
	return f
}

// ipv6Hints are for several candidates, which may be a field for each family.
func (j Judge) ipv6Hints(fields []Field) []advice.Hint {
	switch {
	case j.TakesIPv6():
		return []advice.Hint{j.AnywhereHint()}
	case slices.ContainsFunc(fields, Field.isOnlyIPv6):
		return j.SkipIPv6Hints()
	}
	return nil
}

// ipv6Advice ends a message about some fields, if they have IPv6 that an ipv4 set cannot take.
func (j Judge) ipv6Advice(fields []Field) string {
	if j.Universe.IPv4 && !j.Universe.HasIPv6() && slices.ContainsFunc(fields, func(f Field) bool { return f.ipv6 > 0 }) {
		return "; " + item.IPSetAdvice
	}
	return ""
}

// HasKeyText reports whether a row has a UUID or a hash, under any separator.
func HasKeyText(row []byte) bool {
	for value := range record.Divide(row, chars.Separators) {
		if item.IsKeyText(chars.Clean(value)) {
			return true
		}
	}
	return false
}

// Package keys turns the fields of a record into the fingerprint of a key, for a text set.
// A key is the same whether it comes as a line, as a field of a table or as a value of JSON.
package keys

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/mmapcd"
)

// These say why fields make no key. Each reads on from the quoted record.
var (
	errEmpty      = errors.New("has an empty key")
	errJoiner     = errors.New("has the byte 0x1F, which joins the parts of a key, within a part")
	errStrayQuote = errors.New("has a stray quote")
	errNested     = errors.New("has an object or a row")
	errSurrogate  = errors.New("has half of a surrogate pair")
)

// joiner stands between the parts of a key. It is ASCII's unit separator.
const joiner = 0x1f

// Fingerprint returns the element that stands for a key.
func Fingerprint(key []byte, ignoreCase bool) uint64 {
	if ignoreCase {
		return mmapcd.FoldedFingerprint(key)
	}
	return mmapcd.Fingerprint(key)
}

// Join returns the key that has these parts, and builds it in room if there are several.
func Join(room *[]byte, parts [][]byte) (key []byte, err error) {
	if !slices.ContainsFunc(parts, func(part []byte) bool { return len(part) > 0 }) {
		return nil, errEmpty
	}
	key = parts[0]
	for _, part := range parts[1:] {
		*room = append(append(append((*room)[:0], key...), joiner), part...)
		key = *room
	}
	if len(parts) > 1 && bytes.Count(key, []byte{joiner}) >= len(parts) {
		return nil, errJoiner // two different records could have the same key
	}
	return key, nil
}

var (
	csvEscapes = strings.NewReplacer(`""`, `"`, "\r\n", "\n")
	logEscapes = strings.NewReplacer(`""`, `"`, `\"`, `"`, `\\`, `\`)
)

// Unquote returns a field of a table without its quotes and escapes.
func Unquote(field []byte, d *record.Dialect) ([]byte, error) {
	if len(field) == 0 || field[0] != '"' {
		return field, nil
	}
	length, _ := d.QuotedLength(field, len(field), true)
	switch {
	case length < len(field) && (d.Separator == ',' || d.Separator == ';'):
		return nil, errStrayQuote // a CSV writer would have quoted it, so the row is damaged
	case length < len(field):
		return field, nil
	}
	inner := field[1 : length-1]
	switch {
	case bytes.IndexByte(inner, '"') < 0 && bytes.IndexByte(inner, '\\') < 0 && bytes.IndexByte(inner, '\r') < 0:
		return inner, nil
	case d.Separator == record.Blanks:
		return []byte(logEscapes.Replace(string(inner))), nil
	}
	return []byte(csvEscapes.Replace(string(inner))), nil
}

// AppendJSON appends a string without its escapes, and a number or a boolean as it is written.
func AppendJSON(key []byte, value jsontext.Value) ([]byte, error) {
	switch kind := value.Kind(); {
	case kind == 'n' || record.IsMaskedNaN(value):
		return key, errEmpty
	case kind == '{' || kind == '[':
		return key, errNested
	case kind != '"':
		return append(key, value...), nil
	}
	// The library is shown only the parts that are ASCII. It would replace bytes that are
	// not UTF-8, and so make one key of two.
	escaped := value[1 : len(value)-1]
	for bytes.IndexByte(escaped, '\\') >= 0 {
		n := 0
		for n < len(escaped) && escaped[n] < utf8.RuneSelf {
			n++
		}
		var err error
		if key, err = jsontext.AppendUnquote(key, `"`+string(escaped[:n])+`"`); err != nil {
			return key, errSurrogate
		}
		for ; n < len(escaped) && escaped[n] >= utf8.RuneSelf; n++ {
			key = append(key, escaped[n])
		}
		escaped = escaped[n:]
	}
	return append(key, escaped...), nil
}

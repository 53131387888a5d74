// Package advice has the two sides of the exchange with the user: the flags that were
// given, and the refusals that suggest others.
package advice

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// Flags are what the user has said about the input.
type Flags struct {
	item.Syntax
	// Keys reads for a text set, and IgnoreCase for one that folds its keys to lower case.
	Keys, IgnoreCase bool
	// Separator, unless it is 0, is the only one to try. A space stands for runs of spaces and tabs.
	Separator rune
	Column    Column
	Span      Span
	// Anywhere takes every address in a line, and ignores the other text. If the
	// items are Bounded, they are to change a set, so it takes only sure ones.
	Anywhere    bool
	SkipInvalid bool
	// Widen lets a change take the whole networks of IPv6 that covers only a part of them.
	Widen bool
}

// TakesWholeLines reports whether no line is skipped, and none is divided into fields.
func (f Flags) TakesWholeLines() bool { return f.Anywhere || f.Keys && !f.Column.Given() }

// A Column says which fields hold the items. The zero Column leaves that to
// package detect.
type Column struct {
	Number int    // from 1
	Name   string // or a JSON path
	All    bool
}

// ParseColumn reads a number, a name or JSON path, or "all".
func ParseColumn(arg string) (Column, error) {
	number, err := strconv.Atoi(arg)
	switch {
	case strings.EqualFold(arg, "all"):
		return Column{All: true}, nil
	case err == nil && number >= 1:
		return Column{Number: number}, nil
	case err != nil && strings.TrimSpace(arg) != "":
		return Column{Name: arg}, nil
	}
	return Column{}, errors.New("expected a number from 1 on, a name or all")
}

// Parts returns the columns of a list such as a,b. Any other Column is its own only part.
func (c Column) Parts() (parts []Column) {
	for name := range strings.SplitSeq(c.Name, ",") {
		part, err := ParseColumn(name)
		if err != nil {
			return []Column{c}
		}
		if part.All {
			part = Column{Name: name}
		}
		parts = append(parts, part)
	}
	return parts
}

// IsNamed reports whether c is a name or a JSON path.
func (c Column) IsNamed() bool { return c.Name != "" }

// Single reports whether c names or numbers one column.
func (c Column) Single() bool { return c.Number > 0 || c.Name != "" }

// Given reports whether the user has chosen.
func (c Column) Given() bool { return c != Column{} }

// String returns c as it is typed into a shell.
func (c Column) String() string {
	isSpecial := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.@/:,", r)
	}
	switch {
	case c.All:
		return "all"
	case c.Name == "":
		return strconv.Itoa(c.Number)
	case strings.ContainsFunc(c.Name, isSpecial):
		return "'" + strings.ReplaceAll(c.Name, "'", `'\''`) + "'"
	}
	return c.Name
}

// Numbered returns the Column for an index, which counts from 0.
func Numbered(index int) Column { return Column{Number: index + 1} }

// ParseSeparator reads one character, "tab" or "space".
func ParseSeparator(arg string) (rune, error) {
	arg = cmp.Or(map[string]string{"tab": "\t", `\t`: "\t", "space": " "}[strings.ToLower(arg)], arg)
	c, size := utf8.DecodeRuneInString(arg)
	if size < len(arg) || strings.ContainsRune("\"\r\n\ufffd", c) {
		return 0, errors.New("expected tab, space, or one character other than a quote or a line end")
	}
	return c, nil
}

// NameSeparator returns a separator as a message has it, in the plural.
func NameSeparator(separator rune) string {
	return cmp.Or(map[rune]string{'\t': "tabs", ' ': "spaces", ',': "commas", ';': "semicolons"}[separator], strconv.QuoteRune(separator))
}

// A Span is a second column, which makes the element in the first the start of
// a range. The zero Span is none.
type Span struct {
	Role   item.Role
	Column Column
}

// WithColumn returns the flags with another --column, and no second one.
func (f Flags) WithColumn(c Column) Flags {
	f.Column, f.Span = c, Span{}
	return f
}

func (f Flags) WithSpan(first Column, role item.Role, second Column) Flags {
	f.Column, f.Span = first, Span{role, second}
	return f
}

package advice

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A Refusal says why the input, or a row of it, is not read.
type Refusal struct {
	Line    int // counted from the start of the preview, or from the row
	Message string
	// Hints are flags that may help. For a row, the plan's Remedy stands in if
	// there are none, unless the Message is Enough.
	Hints  []Hint
	Enough bool
}

func (r *Refusal) Error() string { return r.Message }

// Refuse returns a refusal of the line that is so many after the current one.
func Refuse(line int, message string, hints ...Hint) *Refusal {
	return &Refusal{Line: line, Message: message, Hints: hints}
}

// A Misfit puts into words why a row does not fit its shape. Skipping is common
// enough that this is left until the words will be shown.
type Misfit func() *Refusal

// A Hint is a way out of a refusal. It is only a guess: whoever shows it must
// first read the sample with one of its Tries.
type Hint struct {
	// Lead starts the advice. Hints in a row that have the same are one list, as
	// in "choose with A, B or C".
	Lead  string
	Text  string
	Tries []Flags
}

func NewHint(text string, tries ...Flags) Hint { return Hint{Text: text, Tries: tries} }

// Choice returns a hint that is listed with others of its kind.
func Choice(text string, tries ...Flags) Hint {
	return Hint{Lead: "choose with ", Text: text, Tries: tries}
}

// MaxListed is how many columns or paths a message offers.
const MaxListed = 6

// ColumnHint is advice whose text names one value of --column.
func (f Flags) ColumnHint(text string, c Column) Hint { return NewHint(text, f.WithColumn(c)) }

// ColumnChoices are for rows of several values, whose columns are not known.
func (f Flags) ColumnChoices() []Hint {
	return []Hint{Choice("--column NUMBER", f.WithColumn(Numbered(0))), f.AllChoice()}
}

func (f Flags) AllChoice() Hint { return Choice("--column all", f.WithColumn(Column{All: true})) }

func (f Flags) AnywhereHint() Hint {
	f = f.WithColumn(Column{})
	f.Anywhere = true
	return NewHint("--anywhere takes every address, wherever it stands in a line", f)
}

// AnywhereHints are none unless text has an address among other words.
func (f Flags) AnywhereHints(text []byte) []Hint {
	if f.HasAddressAmongText(text) {
		return []Hint{f.AnywhereHint()}
	}
	return nil
}

func (f Flags) SkipHints() []Hint {
	if f.SkipInvalid {
		return nil
	}
	f.SkipInvalid = true
	return []Hint{NewHint("--skip-invalid skips such lines", f)}
}

// SeparatorHints suggest the separators that the first line of a text has, other than the one taken.
func (f Flags) SeparatorHints(text []byte, taken rune) (hints []Hint) {
	if f.Separator != 0 {
		return nil
	}
	for _, spelling := range []string{"tab", ",", "';'", "'|'", ":", "space"} {
		f.Separator, _ = ParseSeparator(strings.Trim(spelling, "'"))
		// Spaces that are named divide in another way than those that are found.
		isInLine := bytes.ContainsRune(text[:record.LineLength(text)], f.Separator) || f.Separator == ' ' && taken == '\t'
		if isInLine && (f.Separator != taken || taken == ' ') {
			hints = append(hints, Hint{Lead: "for another way to divide the rows, pass ", Text: "--separator " + spelling, Tries: []Flags{f}})
		}
	}
	return hints
}

// SkipIPv6Advice ends a refusal of IPv6.
const SkipIPv6Advice = "--skip-ipv6 drops IPv6, and nothing else"

func (f Flags) SkipIPv6Hints() []Hint {
	if f.SkipIPv6 || !f.Universe.IPv4 {
		return nil
	}
	f.SkipIPv6 = true
	return []Hint{NewHint(SkipIPv6Advice, f)}
}

func (f Flags) thousandsHint(text string, mark byte) Hint {
	f.Thousands = mark
	return NewHint(text, f)
}

// ThousandsHints are none unless row could be one number.
func (f Flags) ThousandsHints(row []byte) []Hint {
	_, mark, ok := item.Ungroup(chars.Trim(row))
	if !ok {
		return nil
	}
	return []Hint{f.groupingHints(mark)[0]}
}

// RefuseValue says what is wrong with a value.
func (f Flags) RefuseValue(fault item.Fault, value []byte) *Refusal {
	r := Refuse(0, f.Explain(fault, value))
	switch {
	case fault == item.Grouped:
		r.Hints = f.groupingHints(item.GroupMark(value))
	case fault == item.Rounded || fault == item.ShortRange || fault == item.Wildcard || fault == item.Narrow:
		r.Enough = true
	case fault == item.IPv6:
		r.Hints = f.SkipIPv6Hints()
	case string(value) == "..." || string(value) == "..":
		r.Message, r.Enough = chars.Quote(value)+" stands for values that were not printed; print them all, or export them", true
	case fault == item.Text || fault == item.Typo:
		r.Hints = f.AnywhereHints(value)
	}
	return r
}

func (f Flags) groupingHints(mark byte) []Hint {
	switch mark {
	case '.':
		return []Hint{f.thousandsHint("for thousands, pass --thousands .", mark), f.thousandsHint("for a decimal point, pass --thousands ,", ',')}
	case '\'':
		return []Hint{f.thousandsHint(`name the separator, as in --thousands "'"`, mark)}
	}
	return []Hint{
		f.thousandsHint(fmt.Sprintf("for one number, name its separator, as in --thousands '%c'", mark), mark),
		f.ColumnHint("for several, pass --column all or --column NUMBER", Column{All: true}),
	}
}

func (f Flags) ThroughHint(purpose string, first, last int) Hint {
	return NewHint(fmt.Sprintf("%s, pass --column %d --through %d", purpose, first+1, last+1), f.WithSpan(Numbered(first), item.Through, Numbered(last)))
}

package input

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

// An Account counts what has been passed over without an error, in any number of
// inputs. The zero Account is empty.
type Account struct {
	entries [len(wordings)]entry
}

type entry struct {
	count   uint64
	example string // the first, and where it is
}

// An omission is a kind of thing that is passed over.
type omission int

const (
	// These are IPv6 that is not taken.
	skippedIPv6 omission = iota
	absentIPv6
	invalidIPv6
	ignoredIPv6

	widened
	invalidNarrow
	lookalike
	commentedAddress
	rowLikeComment
	keyText
	keyComment
	keyDecoration
	repeatedName
	otherHeader
	keyLikeComment

	// These leave out a part of what the input means.
	leadingZero
	pattern
	netmask
	uneven
	spanBeside
)

// wordings have a sentence with a place for the count and the noun.
var wordings = [...]struct{ sentence, one, many, advice string }{
	skippedIPv6:      {"skipped %s", "IPv6 item", "IPv6 items", ""},
	absentIPv6:       {"took %s as absent", "IPv6 item", "IPv6 items", "; --skip-ipv6 drops IPv6"},
	invalidIPv6:      {"took %s as invalid", "IPv6 item", "IPv6 items", "; " + advice.SkipIPv6Advice},
	ignoredIPv6:      {"passed over %s", "IPv6 address", "IPv6 addresses", "; --skip-ipv6 drops the lines that have only IPv6"},
	widened:          {"widened %s", "IPv6 item to its whole network", "IPv6 items to whole networks", ""},
	invalidNarrow:    {"took %s as invalid", "IPv6 item narrower than /64", "IPv6 items narrower than /64", "; --widen takes whole networks"},
	lookalike:        {"passed over %s", "thing that only resembles an address", "things that only resemble an address", ""},
	commentedAddress: {"skipped %s with an address", "comment line", "comment lines", ""},
	rowLikeComment:   {"skipped %s", "comment that looks like a row", "comments that look like rows", ""},
	keyText:          {"took %s as invalid", "UUID or hash", "UUIDs or hashes", "; " + item.TextSetAdvice},
	keyComment:       {"skipped %s", "comment line", "comment lines", ""},
	keyDecoration:    {"skipped %s", "line that looks like a rule or a footer", "lines that look like rules or footers", ""},
	repeatedName:     {"skipped %s of the header", "repeat", "repeats", ""},
	otherHeader:      {"followed %s with other columns", "further header", "further headers", ""},
	keyLikeComment:   {"took %s as data", "row that starts with #", "rows that start with #", "; --separator space skips such rows"},
	leadingZero:      {"passed over %s with a leading zero", "address", "addresses", "; some programs read that as octal"},
	pattern:          {"passed over %s", "wildcard or short range", "wildcards or short ranges", "; write a block or a range in full"},
	netmask:          {"passed over %s", "netmask that makes no block", "netmasks that make no block", ""},
	uneven:           {"took only the addresses written in %s", "reversed range or unaligned block", "reversed ranges or unaligned blocks", ""},
	spanBeside: {"took only the addresses written where %s a size, a prefix length or an end beside it", "block has", "blocks have",
		"; for whole blocks, use --column with --size, --prefix or --through"},
}

// Report returns a line for each kind of thing that has been passed over in the input for a universe.
func (a *Account) Report(u mmapcd.Universe) (lines []string) {
	for kind, e := range a.entries {
		w := wordings[kind]
		if omission(kind) <= ignoredIPv6 && !u.HasIPv6() {
			w.advice += "; " + item.IPSetAdvice
		}
		switch {
		case e.count == 1:
			lines = append(lines, fmt.Sprintf(w.sentence, "1 "+w.one)+", "+e.example+w.advice)
		case e.count > 1:
			lines = append(lines, fmt.Sprintf(w.sentence, fmt.Sprint(e.count, " ", w.many))+", such as "+e.example+w.advice)
		}
	}
	return lines
}

// SkippedIPv6 returns how many items SkipIPv6 has dropped.
func (a *Account) SkippedIPv6() uint64 { return a.entries[skippedIPv6].count }

// leftParts reports whether any item was taken by half.
func (a *Account) leftParts() bool {
	return slices.ContainsFunc(a.entries[leadingZero:], func(e entry) bool { return e.count > 0 })
}

func (a *Account) add(kind omission, count uint64, first []byte, place string) {
	e := &a.entries[kind]
	if e.count == 0 {
		e.example = fmt.Sprintf("%s (%s)", chars.Quote(first), place)
	}
	e.count += count
}

// passOver counts one thing in the current line. Only the first needs its place.
func (s *stream) passOver(kind omission, text []byte) {
	if e := &s.Account.entries[kind]; e.count > 0 {
		e.count++
		return
	}
	s.Account.add(kind, 1, text, s.place(0))
}

// isUntakenIPv6 reports whether Admit has found IPv6 that a set of addresses does not take.
func (o *Options) isUntakenIPv6(parsed Item, f item.Fault) bool {
	return o.Universe.IPv4 && (f == item.IPv6 || parsed == item.NoAddress)
}

// ipv6Kind says what becomes of IPv6. Without SkipInvalid, an invalid item ends the
// reading, and is not passed over.
func (o *Options) ipv6Kind() (kind omission, isPassed bool) {
	switch {
	case o.SkipIPv6:
		return skippedIPv6, true
	case o.Anywhere:
		return ignoredIPv6, true
	case o.PassIPv6:
		return absentIPv6, true
	}
	return invalidIPv6, o.SkipInvalid
}

// narrowKind is ipv6Kind for IPv6 that covers only a part of a network.
func (o *Options) narrowKind() (kind omission, isPassed bool) {
	if o.Widen {
		return widened, true
	}
	return invalidNarrow, o.SkipInvalid
}

func (s *stream) countIPv6(value []byte) {
	if kind, isPassed := s.ipv6Kind(); isPassed {
		s.passOver(kind, value)
	}
}

// widen takes account of IPv6 that covers only a part of a network. It returns the fault
// that remains, which is none if the whole network is to be taken.
func (s *stream) widen(value []byte) item.Fault {
	kind, isPassed := s.narrowKind()
	if isPassed {
		s.passOver(kind, value)
	}
	if s.Widen {
		return item.Valid
	}
	return item.Narrow
}

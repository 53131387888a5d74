package item

import (
	"bytes"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
)

// A Match is an address, a range or a block in a line, or something like one.
type Match struct {
	Item
	Start, End int
	Kind       MatchKind
	// IsNarrow is set for IPv6 that covers only a part of a network of its Item.
	IsNarrow bool
}

// A MatchKind says how far the Item of a Match is what its text means.
type MatchKind uint8

const (
	// These have no Item.
	Lookalike   MatchKind = iota // such as a version
	LeadingZero                  // an address that some read as octal
	Pattern                      // addresses with a wildcard

	// These have one that must not go into a set.
	RangeStart // of a range with a short end
	Netmask    // that makes no block of the address before it

	// These have one that may.
	Uneven // the address in a block that it does not start, or in a reversed range
	Whole
)

// HasItem reports whether there is anything to look up.
func (k MatchKind) HasItem() bool { return k >= RangeStart }

// HasAddressAmongText reports whether --anywhere would find an item in a line. It is false
// for a mistyped block or range, of which that would take just the start.
func (s *Syntax) HasAddressAmongText(line []byte) bool {
	isWhole := func(m *Match) bool {
		return m.Start > 0 || m.End == len(line) || line[m.End] != '/' && line[m.End] != '-'
	}
	if !s.Universe.IPv4 {
		return false
	}
	var dotted Finder
	dotted.Reset(line)
	for m := new(Match); dotted.Next(m, line); {
		if m.Kind.HasItem() || m.Kind == LeadingZero {
			return isWhole(m)
		}
	}
	if !s.TakesIPv6() {
		return false
	}
	var long IPv6Finder
	for long.Reset(line); long.HasBefore(len(line)); {
		if m := long.Take(); m.Kind.HasItem() {
			return isWhole(&m)
		}
	}
	return false
}

// read moves to the dotted text at line[start], if that is a match. Either way it
// returns where the text ends. ahead starts at the same place, and goes on beyond the
// line, since scanAddress must copy a short text.
func (m *Match) read(line []byte, start int, ahead []byte) (end int, found bool) {
	x, n, octal := scanAddress(ahead)
	end = start + n
	if n == 0 || touchesBefore(line[:start]) || touchesAfter(line[end:]) {
		return m.readLookalike(line, start)
	}
	if start > 0 && line[start-1] == ':' && endsIPv6(line[:end], start) {
		return end, false
	}
	afterAddress := -1
	if m.Kind == Whole && m.Lo == m.Hi {
		afterAddress = m.End
	}
	m.Lo, m.Hi, m.Start, m.End, m.Kind = x, x, start, end, Whole
	if octal {
		m.Kind = LeadingZero
	} else {
		m.judge(line, afterAddress)
	}
	return m.End, true
}

// judge finds out what an address is a part of. afterAddress is where the match before
// it ended, if that was a lone address, and otherwise -1.
func (m *Match) judge(line []byte, afterAddress int) {
	end := m.End
	if end < len(line) && (line[end] == '/' || line[end] == '\\') {
		m.joinPrefix(line, end)
	}
	switch top := m.Lo >> 24; {
	case m.End > end:
	case (top == 0 || top == 255) && m.isNetmask(line, afterAddress):
		m.Kind = Netmask
	case m.Lo&0xffffff == 0 && m.isVersion(line):
		m.Kind = Lookalike
	default:
		m.joinNeighbour(line)
	}
}

func (m *Match) readLookalike(line []byte, start int) (end int, found bool) {
	d := scanDotted(line[start:])
	end = start + d.length
	kind := Lookalike
	switch isAlone := d.large == 0 && !touchesBefore(line[:start]); {
	case isAlone && d.isWildcard():
		kind = Pattern
	case isAlone && d.parts == 3 && openEnd(line[end:]) > 0:
		kind, end = Pattern, end+openEnd(line[end:])
	case isAlone && d.parts == 2 && line[start+1] != '.' && openEnd(line[end:]) == 1:
		// As in hosts.deny. One digit first is more often a fraction that ends a sentence.
		kind, end = Pattern, end+1
	case d.parts < 4:
		return end, false
	}
	*m = Match{Start: start, End: end, Kind: kind}
	return end, true
}

// openEnd returns the length of what stands for the last octet in 192.0.2. and
// 192.0.2.[1-9], 192.0.2/24 or 192.0.2-9.1, or else 0.
func openEnd(rest []byte) int {
	if len(rest) == 0 {
		return 0
	}
	n := chars.CountDigits(rest[1:])
	switch next := rest[1+n:]; {
	case rest[0] == '.' && n == 0 && !touchesAfter(rest):
		return 1
	case rest[0] == '/' && n == 2 && !touchesAfter(next), rest[0] == '-' && n > 0 && bytes.HasPrefix(next, []byte(".")):
		return 1 + n
	}
	return 0
}

// isVersion recognises Chrome/120.0.0.0. Java writes host/address:port.
func (m *Match) isVersion(line []byte) bool {
	name, hasSlash := bytes.CutSuffix(line[:m.Start], []byte("/"))
	for len(name) > 0 && (chars.IsDigit(name[len(name)-1]) || name[len(name)-1] == '\\') {
		name = name[:len(name)-1]
	}
	hasPort := bytes.HasPrefix(line[m.End:], []byte(":")) && chars.CountDigits(line[m.End+1:]) > 0
	return hasSlash && len(name) > 0 && chars.IsLetter(name[len(name)-1]) && m.Lo > 0 && !hasPort
}

// isNetmask reports whether the address is a mask. The broadcast address and those
// in 0.0.0.0/8 are so only right after another.
func (m *Match) isNetmask(line []byte, afterAddress int) bool {
	if m.Lo != 0 && !resemblesMask(m.Lo) {
		return false
	}
	if m.Lo>>24 == 255 && m.Lo != math.MaxUint32 {
		return true
	}
	return afterAddress >= 0 && afterAddress+maskLead(line[afterAddress:]) == m.Start
}

// maskLead returns the length of what may stand between an address and its mask:
// separators, and a word such as "netmask". It is 0 if no mask follows.
func maskLead(rest []byte) (n int) {
	const longest = 24
	for n < min(len(rest), longest) && !chars.IsDigit(rest[n]) {
		n++
	}
	if !bytes.HasPrefix(rest[n:], []byte("255.")) && !bytes.HasPrefix(rest[n:], []byte("0.")) {
		return 0
	}
	words := bytes.ToLower(bytes.Trim(rest[:n], chars.Separators+`"'/`))
	if len(words) == 0 || bytes.Contains(words, []byte("mask")) || bytes.Contains(words, []byte("wildcard")) {
		return n
	}
	return 0
}

// joinPrefix adds the /N or /MASK at line[slash], if there is one.
func (m *Match) joinPrefix(line []byte, slash int) {
	rest, ok := bytes.CutPrefix(bytes.TrimPrefix(line[slash:], []byte(`\`)), []byte("/")) // as JSON may have it
	if !ok {
		return
	}
	if slash > m.End {
		rest = bytes.TrimPrefix(rest, []byte(" "))
	}
	other, n := ScanPlainAddress(rest)
	start := len(line) - len(rest)
	switch {
	case n == 0:
		n = chars.CountDigits(rest)
	case other == m.Lo: // Java writes name/address, and the name may be the address
		m.End = start + n
		return
	case other>>24 != 255:
		return
	}
	prefix, ok := parsePrefix(rest[:n], false)
	if !ok && bytes.EqualFold(line[max(m.Start-len(":ffff:"), 0):m.Start], []byte(":ffff:")) {
		prefix, ok = parsePrefix(rest[:n], true)
	}
	if !ok || !endsPrefix(rest[n:]) || n > 1 && rest[0] == '0' {
		return
	}
	m.End = start + n
	if block, starts := blockAt(m.Lo, prefix); starts {
		m.Item = block
	} else {
		m.Kind = Uneven
	}
}

// endsPrefix is false if what follows the number after a slash makes that a part of a path or a name.
func endsPrefix(rest []byte) bool {
	return !touchesAfter(rest) && !bytes.HasPrefix(rest, []byte("/")) && !bytes.HasPrefix(rest, []byte("_"))
}

// joinNeighbour adds what follows an address, if that makes it a range or a block.
func (m *Match) joinNeighbour(line []byte) {
	next := skipBlanks(line, m.End)
	if next == len(line) {
		return
	}
	switch rest := line[next:]; {
	case rest[0] == '-':
		m.joinEnd(line, next+1)
	case bytes.HasPrefix(rest, []byte("–")):
		m.joinEnd(line, next+len("–"))
	case m.Lo%4 != 0:
	case rest[0] == '/' && next > m.End && chars.CountDigits(rest[skipBlanks(rest, 1):]) > 0:
		m.joinPrefix(line, next)
	case m.Lo>>24 != 0:
		m.joinMask(line)
	}
}

// joinEnd adds the last address of a range, which follows a dash at line[after-1].
func (m *Match) joinEnd(line []byte, after int) {
	start := skipBlanks(line, after)
	if start == len(line) || !chars.IsDigit(line[start]) {
		return
	}
	last, n := ScanPlainAddress(line[start:])
	rest := line[start+n:]
	switch {
	case n == 0:
		if _, n := scanShortRange(line[m.Start:]); n > 0 && !touchesAfter(line[m.Start+n:]) {
			m.End, m.Kind = m.Start+n, RangeStart
		}
	case start > after && followsProxy(rest) || touchesAfter(rest):
	case last < m.Lo:
		m.Kind = Uneven
	default:
		m.Hi, m.End = last, start+n
	}
}

// followsProxy reports whether the text after "A - B" shows that B ends no range. Web servers
// log a dash between the client and a proxy, and then the time.
func followsProxy(rest []byte) bool {
	if !bytes.HasPrefix(rest, []byte(" - ")) {
		return bytes.HasPrefix(rest, []byte(" ["))
	}
	if end := bytes.IndexAny(rest, "\r\n"); end >= 0 {
		rest = rest[:end]
	}
	return bytes.Contains(rest, []byte(" ["))
}

func (m *Match) joinMask(line []byte) {
	start := m.End + maskLead(line[m.End:])
	if start == m.End {
		return
	}
	mask, n := ScanPlainAddress(line[start:])
	prefix, ok := maskPrefix(mask)
	if n == 0 || !ok || !resemblesMask(mask) || prefix == 32 || touchesAfter(line[start+n:]) {
		return
	}
	if block, starts := blockAt(m.Lo, prefix); starts {
		m.Item, m.End = block, start+n
	}
}

func skipBlanks(line []byte, at int) int {
	for at < len(line) && (line[at] == ' ' || line[at] == '\t') {
		at++
	}
	return at
}

// touchesBefore reports whether text ends in a letter or a digit, or in one and
// a dot. The m or K that ends a terminal's colour code is no letter.
func touchesBefore(text []byte) bool {
	if len(text) == 0 || text[len(text)-1] == ' ' {
		return false
	}
	c, _ := utf8.DecodeLastRune(bytes.TrimSuffix(text, []byte(".")))
	return isWordRune(c) && (c != 'm' && c != 'K' || !bytes.HasSuffix(bytes.TrimRight(text[:len(text)-1], "0123456789;"), []byte("\x1b[")))
}

func touchesAfter(text []byte) bool {
	if len(text) == 0 || text[0] == ' ' {
		return false
	}
	c, _ := utf8.DecodeRune(bytes.TrimPrefix(text, []byte(".")))
	return isWordRune(c)
}

// isWordRune leaves out the scripts without letter case, since those are often
// written without spaces.
func isWordRune(c rune) bool {
	if c < utf8.RuneSelf {
		return chars.IsDigit(byte(c)) || chars.IsLetter(byte(c))
	}
	return unicode.IsUpper(c) || unicode.IsLower(c)
}

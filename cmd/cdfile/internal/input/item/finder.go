package item

import "github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"

// A Finder finds the matches of IPv4 in a text, line by line. It goes from dot to dot, since
// those are few and quickly found, and sifts them many at a time.
type Finder struct {
	text    []byte
	line    int // where the current one starts
	sifted  int // how far the dots have been
	dots    [128]int32
	at, end int // the places in dots that may be in a match, and have not been tried
}

// Reset starts at the first line of a text.
func (f *Finder) Reset(text []byte) { f.text, f.line, f.sifted, f.at, f.end = text, 0, 0, 0, 0 }

// Skip moves on to the line that starts n bytes further.
func (f *Finder) Skip(n int) { f.line += n }

// Next moves m to the first match after it in the current line. The zero Match is
// before the first.
func (f *Finder) Next(m *Match, line []byte) bool {
	for from := m.End; ; f.at++ {
		for f.at == f.end {
			if f.sifted >= f.line+len(line) {
				return false
			}
			f.sift()
		}
		dot := int(f.dots[f.at]) - f.line
		if dot >= len(line) {
			return false
		}
		if dot <= from {
			continue
		}
		start := dot
		for start > from && chars.IsDigit(line[start-1]) {
			start--
		}
		end, found := m.read(line, start, f.text[f.line+start:])
		if found {
			return true
		}
		from = end
	}
}

// sift keeps, of some more dots, those that follow a digit and have another dot or a
// wildcard soon after.
func (f *Finder) sift() {
	base := f.sifted
	found := f.dots[:chars.FindAll(f.text[base:], '.', f.dots[:])]
	f.at, f.end, f.sifted = 0, 0, len(f.text)
	if len(found) == 0 {
		return
	}
	f.sifted = base + int(found[len(found)-1]) + 1
	kept := 0
	for _, place := range found {
		dot := base + int(place)
		found[kept] = int32(dot)
		if dot > 0 && dot+4 < len(f.text) {
			near := f.text[dot-1 : dot+5]
			kept += int(roles[near[0]] & (roles[near[2]]>>2 | (roles[near[3]]|roles[near[4]]|roles[near[5]])>>1) & 1)
		} else if dot > 0 && chars.IsDigit(f.text[dot-1]) {
			kept++
		}
	}
	f.end = kept
}

// roles has bit 0 for a digit, 1 for a dot and 2 for a wildcard, so that sift need
// not branch on them.
var roles = [256]uint8{'0': 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, '.': 2, '*': 4}

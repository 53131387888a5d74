package query

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// A plane has one bit for each element of a block.
type plane [blockWords]uint64

// includePortably ORs each of words[from:], XORed with flip, into the same word of p. It
// returns the number of bits that were set in those words before the XOR. One loop does
// both, so that words which come straight from the file are loaded only once.
func (p *plane) includePortably(from int, words []uint64, flip uint64) (count uint64) {
	own := p[from:len(words)]
	for at, word := range words[from:] {
		own[at] |= word ^ flip
		count += layout.PopCount(word)
	}
	return count
}

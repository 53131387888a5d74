//go:build gc && !purego

package query

import "golang.org/x/sys/cpu"

// include is includePortably for all the words. AVX2 saves a quarter of the time that
// the command takes to intersect seven dense sets.
func (p *plane) include(words []uint64, flip uint64) uint64 {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasPOPCNT || len(words) > len(p) {
		return p.includePortably(0, words, flip)
	}
	fours := len(words) &^ 3
	return includeAVX2(p, words[:fours], flip) + p.includePortably(fours, words, flip)
}

// includeAVX2 requires len(words) to be a multiple of four.
//
//go:noescape
func includeAVX2(p *plane, words []uint64, flip uint64) uint64

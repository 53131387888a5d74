//go:build !amd64 || !gc || purego

package query

func (p *plane) include(words []uint64, flip uint64) uint64 { return p.includePortably(0, words, flip) }

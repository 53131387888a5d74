//go:build !amd64 || !gc || purego

package input

func findLineEnds(text []byte, ends []int32) int { return findLineEndsPortably(text, ends) }

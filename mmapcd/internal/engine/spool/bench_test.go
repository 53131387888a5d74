package spool

import (
	"fmt"
	"testing"
)

// The limits give the smallest blocks, the largest, and slabs without a file.
func BenchmarkWriteAndRead(b *testing.B) {
	const numbers = 1 << 22
	for _, limit := range []int64{2 << 10, 1 << 20, 1 << 30} {
		b.Run(fmt.Sprint(limit>>10, " KiB"), func(b *testing.B) {
			b.SetBytes(8 * numbers)
			for b.Loop() {
				s, list, read := New(1, limit), new(List), 0
				for x := range uint64(numbers) {
					s.Add(list, x)
				}
				next := s.Reader(list)
				for block := next(); block != nil; block = next() {
					read += len(block)
				}
				if err := s.Close(); err != nil || read != numbers {
					b.Fatalf("read %d numbers: %v, %v", read, s.Err(), err)
				}
			}
		})
	}
}

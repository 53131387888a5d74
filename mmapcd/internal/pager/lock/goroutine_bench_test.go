package lock

import "testing"

// BenchmarkCurrentGoroutine shows what the assembly saves in every transaction.
func BenchmarkCurrentGoroutine(b *testing.B) {
	for name, identify := range map[string]func() goroutine{"current": currentGoroutine, "trace": goroutineFromTrace} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				identify()
			}
		})
	}
}

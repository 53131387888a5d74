package lock

import (
	"runtime"
	"sync"
	"testing"
)

// deep calls fn below enough frames to make the stack move.
func deep(frames int, fn func()) byte {
	var padding [256]byte
	if frames == 0 {
		fn()
		return 0
	}
	padding[frames%len(padding)] = deep(frames-1, fn)
	return padding[frames/2%len(padding)]
}

func TestCurrentGoroutineAgreesWithTheTrace(t *testing.T) {
	const goroutines = 50
	type names struct{ quick, traced goroutine }
	var all [goroutines]names
	var named, ended sync.WaitGroup
	named.Add(goroutines)
	for n := range all {
		ended.Go(func() {
			all[n] = names{currentGoroutine(), goroutineFromTrace()}
			named.Done()
			named.Wait() // they are alive at once, and may wake on other threads
			deep(200, func() {
				if n == 0 {
					runtime.GC()
				}
				if now := (names{currentGoroutine(), goroutineFromTrace()}); now != all[n] {
					t.Errorf("%v has become %v", all[n], now)
				}
			})
		})
	}
	ended.Wait()
	for n, a := range all {
		for _, b := range all[:n] {
			if a.quick == b.quick || a.traced == b.traced {
				t.Fatalf("two goroutines are %v and %v", a, b)
			}
		}
	}
}

package pager

import (
	"bytes"
	"runtime"
)

// A goroutine is the runtime's number for one, in decimal. It serves only to
// turn a goroutine's wait for itself into a prompt error.
type goroutine [20]byte

func currentGoroutine() (g goroutine) {
	var trace [len("goroutine ") + len(g)]byte
	runtime.Stack(trace[:], false)
	number, _, _ := bytes.Cut(trace[len("goroutine "):], []byte(" "))
	copy(g[:], number)
	return g
}

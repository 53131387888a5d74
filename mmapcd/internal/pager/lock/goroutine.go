package lock

import (
	"bytes"
	"runtime"
	"strconv"
)

// A goroutine is an identifier that no two running goroutines share. It serves only
// to turn a goroutine's wait for itself into a prompt error.
type goroutine uint64

// goroutineFromTrace reads the calling goroutine's number from its stack trace. That
// works on every machine, but takes several microseconds.
func goroutineFromTrace() goroutine {
	var trace [len("goroutine 18446744073709551615")]byte
	runtime.Stack(trace[:], false)
	digits, _, _ := bytes.Cut(trace[len("goroutine "):], []byte(" "))
	number, _ := strconv.ParseUint(string(digits), 10, 64)
	return goroutine(number)
}

package input

import (
	"bytes"
	"io"
	"time"
)

// MaxRecord is the limit on one field or one row of a table, in bytes.
const MaxRecord = 1 << 20

// A window is the part of a stream that has been read but not yet used.
type window struct {
	source     io.Reader
	buffer     []byte
	start, end int
	err        error // what ended the stream; io.EOF if nothing bad
	pending    chan readResult
}

type readResult struct {
	n   int
	err error
}

func (w *window) bytes() []byte { return w.buffer[w.start:w.end] }
func (w *window) skip(n int)    { w.start += n }
func (w *window) full() bool    { return w.end-w.start > MaxRecord }

// final reports whether the window holds the true end of the stream. After a
// failure, its last line may be a fragment.
func (w *window) final() bool { return w.err == io.EOF }

// fill reads until another line has ended, or the stream, or the window is
// full. If patience is not 0, it gives up when a read takes longer.
func (w *window) fill(patience time.Duration) (paused bool) {
	for w.err == nil && !w.full() {
		result, arrived := w.read(patience)
		if !arrived {
			return true
		}
		w.end, w.err = w.end+result.n, result.err
		if bytes.ContainsAny(w.buffer[w.end-result.n:w.end], "\r\n") {
			break
		}
	}
	return false
}

func (w *window) read(patience time.Duration) (result readResult, arrived bool) {
	if w.pending == nil {
		room := w.makeRoom()
		if patience == 0 {
			result.n, result.err = w.source.Read(room)
			return result, true
		}
		done := make(chan readResult, 1)
		go func() { n, err := w.source.Read(room); done <- readResult{n, err} }()
		w.pending = done
	}
	var timeout <-chan time.Time
	if patience > 0 {
		timeout = time.After(patience)
	}
	select {
	case result = <-w.pending:
		w.pending = nil
		return result, true
	case <-timeout:
		return result, false
	}
}

func (w *window) makeRoom() []byte {
	const firstSize = 256 << 10
	unused := w.bytes()
	if len(unused) >= len(w.buffer)/2 && len(w.buffer) <= MaxRecord {
		w.buffer = make([]byte, min(max(4*len(w.buffer)+1, firstSize), MaxRecord+1))
	} else if w.start == 0 {
		return w.buffer[w.end:]
	}
	w.start, w.end = 0, copy(w.buffer, unused)
	return w.buffer[w.end:]
}

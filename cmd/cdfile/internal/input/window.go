package input

import (
	"bytes"
	"io"
	"time"
)

// MaxRecord is the limit on one field or one row of a table, in bytes.
const MaxRecord = 1 << 20

// maxKeyRecord is that limit for a text set, where a whole document may be one key.
const maxKeyRecord = 16 << 20

// A window is the part of a stream that has been read but not yet used.
type window struct {
	source     io.Reader
	limit      int  // on a record
	stored     bool // so reading on delays nothing
	longLines  bool // as far as the last batch shows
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
func (w *window) full() bool    { return w.end-w.start > w.limit }

// final reports whether the window holds the true end of the stream. After a
// failure, its last line may be a fragment.
func (w *window) final() bool { return w.err == io.EOF }

// fill reads until another line has ended, or the stream, or the window is full.
// From a stored source it takes a whole stride at least, and from any it stops at MaxRecord bytes. If patience is not 0, it
// gives up when a read takes longer.
func (w *window) fill(patience time.Duration) (paused bool) {
	for taken := 0; w.err == nil && !w.full() && taken <= MaxRecord; {
		result, arrived := w.read(patience)
		if !arrived {
			return true
		}
		w.end, w.err, taken = w.end+result.n, result.err, taken+result.n
		if (!w.stored || taken >= w.stride()) && bytes.ContainsAny(w.buffer[w.end-result.n:w.end], "\r\n") {
			break
		}
	}
	return false
}

// stride is the most to read at once. Each batch has a fixed cost, so long lines
// come many at a time. As many bytes of short ones would take much memory as items.
func (w *window) stride() int {
	if w.longLines {
		return MaxRecord
	}
	return MaxRecord / 4
}

func (w *window) read(patience time.Duration) (result readResult, arrived bool) {
	if w.pending == nil {
		room := w.makeRoom()
		if patience == 0 {
			result.n, result.err = w.source.Read(room)
			return result, true
		}
		done := make(chan readResult, 1)
		go func() {
			n, err := w.source.Read(room)
			done <- readResult{n, err}
		}()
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

// moveTo goes on in another buffer, or in a new one if that has no room. No read may be
// pending.
func (w *window) moveTo(buffer []byte) {
	if len(buffer) <= len(w.bytes()) {
		buffer = make([]byte, min(max(2*len(w.bytes()), MaxRecord), w.limit)+1)
	}
	w.buffer, w.start, w.end = buffer, 0, copy(buffer, w.bytes())
}

func (w *window) makeRoom() []byte {
	if w.end == len(w.buffer) || w.start > 0 {
		w.moveTo(w.buffer)
	}
	return w.buffer[w.end:min(w.end+w.stride(), len(w.buffer))]
}

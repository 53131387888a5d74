package keys

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// readLines takes each line as a key.
func (r *reader) readLines() error {
	return r.eachLine(r, func(line, body []byte) error {
		r.addKey(body)
		r.endLine(line)
		return nil
	})
}

// eachLine calls take with each line, and with that line's body.
func (r *reader) eachLine(text io.Reader, take func(line, body []byte) error) error {
	var ends lineEnds
	return r.eachRecord(text, ends.find, func(line []byte) error {
		err := take(line, bodyOf(line))
		r.line++
		return err
	})
}

// eachRecord calls take with each record. length says how long the one at the start
// of some text is, or 0 if that takes more text. It must say if the text is final.
func (r *reader) eachRecord(text io.Reader, length func(text []byte, final bool) int, take func(record []byte) error) error {
	records := bufio.NewScanner(text)
	records.Buffer(make([]byte, readSize), maxRecord)
	records.Split(func(text []byte, ended bool) (int, []byte, error) {
		if len(text) == 0 {
			return 0, nil, nil
		}
		// After a failure, the last line may be a fragment.
		n := length(text, ended && r.failure == io.EOF)
		if n == 0 {
			return 0, nil, nil
		}
		return n, text[:n], nil
	})
	for records.Scan() {
		if err := take(records.Bytes()); err != nil {
			return err
		}
	}
	if errors.Is(records.Err(), bufio.ErrTooLong) {
		return r.errorHere(errTooLong)
	}
	return records.Err()
}

// lineEnds finds where lines end. A lone CR is part of its line, as for awk, unless
// the text starts with lone CRs and has no LF for a long way. An LF always ends a line.
type lineEnds struct{ settled, loneCR bool }

// find returns the length of the first line with its end, or 0 if it may go on.
func (e *lineEnds) find(text []byte, final bool) int {
	if !e.settled {
		const longWay = 64 << 10
		start := text[:min(len(text), longWay)]
		hasLF := bytes.IndexByte(start, '\n') >= 0
		if !hasLF && !final && len(start) < longWay {
			return 0
		}
		e.settled = true
		e.loneCR = !hasLF && bytes.IndexByte(start[:len(start)-1], '\r') >= 0
	}
	var n int
	if e.loneCR {
		n = throughAnyEnd(text)
	} else {
		n = bytes.IndexByte(text, '\n') + 1
	}
	if n == 0 && final {
		return len(text)
	}
	return n
}

// throughAnyEnd returns the length of text through its first LF, CRLF or CR. It is 0
// if there is none, or if an LF may yet follow the CR.
func throughAnyEnd(text []byte) int {
	n := bytes.IndexAny(text, "\r\n") + 1
	switch {
	case n == 0 || text[n-1] == '\n':
		return n
	case n == len(text):
		return 0
	case text[n] == '\n':
		return n + 1
	}
	return n
}

// bodyOf returns a line without its end.
func bodyOf(line []byte) []byte {
	if n := len(line); n > 0 && line[n-1] == '\n' {
		line = line[:n-1]
	}
	if n := len(line); n > 0 && line[n-1] == '\r' {
		line = line[:n-1]
	}
	return withoutMark(line)
}

// withoutMark drops the byte-order mark that joining files leaves at the start of a line.
func withoutMark(line []byte) []byte {
	const mark = "\ufeff"
	if len(line) >= len(mark) && string(line[:len(mark)]) == mark {
		return line[len(mark):]
	}
	return line
}

// appendLine gives a line an end if it has none.
func appendLine(text, line []byte) []byte {
	text = append(text, line...)
	if last := line[len(line)-1]; last != '\n' && last != '\r' {
		text = append(text, '\n')
	}
	return text
}

package input

import (
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// This file words errors and notes, and gives them their place in the input.

// reject fails at the current line, or counts it as skipped.
func (s *stream) reject(why advice.Misfit) error {
	if !s.SkipInvalid {
		return s.errorAt(0, s.explainRow(why()))
	}
	// The reason is shown only if no item is left.
	if s.skipped == 0 && !s.delivered && len(s.batch.Items) == 0 {
		s.firstSkipped = fmt.Sprintf("on line %d, %s", s.lineNumber(), s.explainRow(why()))
	}
	s.skipped++
	if s.sample == nil && s.HasAddressAmongText(s.row) {
		s.skippedAddress = true
	}
	return nil
}

// rejectf is reject with a message that is quick to make.
func (s *stream) rejectf(format string, args ...any) error {
	return s.reject(func() *advice.Refusal { return advice.Refuse(0, fmt.Sprintf(format, args...)) })
}

func (s *stream) rejectValue(f item.Fault, value []byte) error {
	if s.SkipInvalid && !s.Universe.IPv4 && item.IsKeyText(value) {
		s.passOver(keyText, value)
	}
	return s.reject(func() *advice.Refusal { return s.Flags.RefuseValue(f, value) })
}

func (s *stream) explainRow(r *advice.Refusal) string {
	if r.Hints == nil && !r.Enough {
		return r.Message + s.advise(s.remedy)
	}
	return r.Message + s.advise(r.Hints)
}

// refuse fails whatever SkipInvalid says.
func (s *stream) refuse(r *advice.Refusal) error {
	return s.errorAt(r.Line, r.Message+s.advise(r.Hints))
}

// ErrAsAWhole is in a refusal that is about no one line, and comes after all of them
// have been delivered.
var ErrAsAWhole = errors.New("as a whole")

// judge adds the verdict of an audit to how the reading of a shape has ended.
func (s *stream) judge(end error, verdict func() audit.Verdict) error {
	if end != nil && end != errNewShape {
		return end
	}
	v := verdict()
	if r := v.Refusal; r != nil {
		return fmt.Errorf("%s, %w: %s%s", s.Name, ErrAsAWhole, r.Message, s.advise(r.Hints))
	}
	if v.Note != "" {
		s.note(v.Note)
	}
	return end
}

// errorAt is for the line that is so many after the start of the window.
func (s *stream) errorAt(lines int, message string) error {
	return fmt.Errorf("%s: %s", s.place(lines), message)
}

func (s *stream) place(lines int) string {
	return fmt.Sprintf("%s, line %d", s.Name, s.lineNumber()+lines)
}

func (s *stream) lineNumber() int {
	if s.findLine != nil {
		return s.findLine()
	}
	return s.line
}

func (s *stream) tooLong() error {
	return s.errorAt(0, fmt.Sprintf("%s is a field or row of more than %d MiB, which is the limit", chars.Quote(s.window.bytes()), s.window.limit>>20))
}

// endError is nil if the input has ended as it should.
func (s *stream) endError() error {
	if s.window.final() {
		return nil
	}
	return fmt.Errorf("reading %s: %w", s.Name, s.window.err)
}

func (s *stream) note(message string) { s.Note(s.Name + ": " + message) }

// announce notes a choice, but not again when its shape comes again, and not for
// text that will be refused anyway.
func (s *stream) announce(choice string) {
	if choice != "" && choice != s.announced && s.failedDownload == nil {
		s.announced = choice
		s.note(choice)
	}
}

func (s *stream) noteSkipped(what string, body []byte, lines int) {
	s.Note(s.place(lines) + ": skipped the " + what + " " + chars.Quote(body))
}

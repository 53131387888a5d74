package input

import (
	"bytes"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/detect"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A sample is a copy of the text that the shape was worked out from. A hint is given
// only if its flags read that.
type sample struct {
	prologue detect.Prologue
	text     []byte
	isWhole  bool // nothing followed it
}

// keepSample copies the window, up to the end of a line or else of a value.
func (s *stream) keepSample() {
	if s.sample == nil {
		return
	}
	text := s.window.bytes()
	if !s.window.final() {
		end := bytes.LastIndexAny(text, "\r\n")
		if end < len(text)/2 {
			end = bytes.LastIndexAny(text, chars.Separators+"\r\n")
		}
		text = text[:end+1]
	}
	*s.sample = sample{s.prologue, append(s.sample.text[:0], text...), s.window.final()}
}

// advise returns the words of the hints that work, to end a message with.
func (s *stream) advise(hints []advice.Hint) string {
	if s.sample == nil {
		return ""
	}
	var advice, lead string
	var listed []string
	endList := func() {
		if last := len(listed) - 1; last > 0 {
			advice += "; " + lead + strings.Join(listed[:last], ", ") + " or " + listed[last]
		} else if last == 0 {
			advice += "; " + lead + listed[0]
		}
	}
	for _, h := range hints {
		more, works := s.tryHint(h)
		if !works {
			continue
		}
		if h.Lead == "" || h.Lead != lead {
			endList()
			lead, listed = h.Lead, nil
		}
		listed = append(listed, h.Text+more)
	}
	endList()
	return advice
}

// tryHint reports whether any of a hint's flags read the sample. If they do so only
// while skipping some lines, more names the flags for that.
func (s *stream) tryHint(h advice.Hint) (more string, works bool) {
	tries := slices.DeleteFunc(slices.Clone(h.Tries), func(f advice.Flags) bool { return f.SkipInvalid && !s.CanSkip })
	if slices.ContainsFunc(tries, func(f advice.Flags) bool { return s.try(f).works }) {
		return "", true
	}
	for _, flags := range tries {
		if needed := s.skipsNeeded(flags); needed != nil {
			return " (with " + strings.Join(needed, " and ") + ")", true
		}
	}
	return "", false
}

// skipsNeeded returns the flags for skipping or widening that make others read the sample, or nil.
func (s *stream) skipsNeeded(flags advice.Flags) (needed []string) {
	lenient := flags
	lenient.Widen = flags.TakesIPv6() && flags.Bounded
	if !flags.Anywhere {
		lenient.SkipIPv6 = flags.Universe.IPv4 && !flags.TakesIPv6()
		lenient.SkipInvalid = flags.SkipInvalid || s.CanSkip && !flags.Column.All // under which any text would pass
	}
	if lenient == flags {
		return nil
	}
	t := s.try(lenient)
	// A choice that leaves more than it takes, or an address, is not the right one.
	isChoice := flags.Column != s.Column || flags.Span != s.Span || flags.Separator != s.Separator || flags.Thousands != s.Thousands
	if !t.works || isChoice && (t.skipped > t.items || t.skippedAddress) {
		return nil
	}
	if t.skippedIPv6 > 0 && !flags.SkipIPv6 {
		needed = append(needed, "--skip-ipv6")
	}
	if t.widened > 0 && !flags.Widen {
		needed = append(needed, "--widen")
	}
	if t.skipped > 0 && !flags.SkipInvalid {
		needed = append(needed, "--skip-invalid")
	}
	return needed
}

// A trial is what came of reading the sample with other flags.
type trial struct {
	works, skippedAddress                bool
	items, skipped, skippedIPv6, widened uint64
}

// try reads the sample, and the row that is being refused.
func (s *stream) try(flags advice.Flags) (t trial) {
	text := s.sample.text
	if !s.sample.isWhole && len(text) > 0 && record.IsLineEnd(text[len(text)-1]) {
		text = slices.Concat(text, s.row)
	}
	// In place of one column, --anywhere must not take others too.
	isOnePerLine := flags.Anywhere && s.Column.Single()
	takesOthers := false
	options := Options{Flags: flags, Stored: true, KeepText: isOnePerLine, Note: func(string) {}}
	r := newStream(options, func(b *Batch) (*Batch, error) {
		t.items += uint64(len(b.Items))
		var before int32
		for _, end := range b.Lines {
			takesOthers = takesOthers || end.Items > before+1
			before = end.Items
		}
		return b, nil
	})
	r.window.source, r.prologue, r.sample = bytes.NewReader(text), s.sample.prologue, nil
	err := r.readShapes()
	t.skipped, t.skippedIPv6, t.skippedAddress = r.skipped, r.Account.SkippedIPv6(), r.skippedAddress
	t.widened = r.Account.entries[widened].count
	isRead := err == nil || r.cutShort && !s.sample.isWhole
	hasResult := t.items > 0 || t.skippedIPv6 > 0 && flags.SkipIPv6 != s.SkipIPv6 && t.skipped == 0
	t.works = isRead && hasResult && !takesOthers && !r.Account.leftParts()
	return t
}

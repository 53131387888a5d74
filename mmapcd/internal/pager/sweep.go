package pager

import (
	"errors"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Sweep calls scrub with a copy of each page in a span that takes disk space. It writes
// back the pages that scrub changes, and turns those that end up all zeros into holes.
//
// The caller promises that any mix of old and new bytes stands for the same set, and
// that the transaction changes nothing else. So Sweep needs no journal, the file stays
// idle, and readers carry on.
func (w *Writer) Sweep(s memory.Span, scrub func(off int64, page []byte) (changed bool)) error {
	p := w.p
	p.sweeping = true
	// The last commit's journal may still be sealed with a checksum of pages that are about
	// to change, and recovery would take that change for a torn commit. So first make the
	// idle state durable, after which no recovery reads the journal.
	if err := p.setState(w.before); err != nil {
		return err
	}
	if err := w.sync(); err != nil {
		return err
	}
	p.cutTo(w.size)
	s.End = min(s.End, w.size)
	return errors.Join(p.sweepData(s, w.size, scrub), w.sync())
}

func (p *Pager) sweepData(s memory.Span, size int64, scrub func(off int64, page []byte) bool) error {
	for data := range p.data(s) {
		end := min(roundUpToPage(data.End), size)
		for off := data.Start &^ (pageSize - 1); off < end; off += format.RegionSize {
			if err := p.sweepRun(memory.Span{Start: off, End: min(off+format.RegionSize, end)}, scrub); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Pager) sweepRun(run memory.Span, scrub func(off int64, page []byte) bool) error {
	contents := p.space.stage(run.Len())
	if err := p.readAt(contents, run.Start); err != nil {
		return err
	}
	// Neighbouring pages of zeros become one hole. Where the file system cannot punch
	// holes, only the pages that scrub has changed are written, so that the file takes
	// no more disk than before.
	blank := memory.Span{Start: run.Start, End: run.Start}
	var zeroed []memory.Span
	punchBlank := func() (err error) {
		if blank.Len() > 0 {
			err = p.file.Punch(blank.Start, roundUpToPage(blank.Len()))
		}
		if errors.Is(err, errors.ErrUnsupported) {
			err = p.writeZeros(zeroed)
		}
		zeroed = nil
		return err
	}
	for off := run.Start; off < run.End; off += pageSize {
		end := min(off+pageSize, run.End)
		page := contents[off-run.Start : end-run.Start]
		changed := scrub(off, page)
		if isZero(page) {
			blank.End = end
			if changed {
				zeroed = append(zeroed, memory.Span{Start: off, End: end})
			}
			continue
		}
		if err := punchBlank(); err != nil {
			return err
		}
		blank = memory.Span{Start: end, End: end}
		if changed {
			if err := p.writeAt(page, off); err != nil {
				return err
			}
		}
	}
	return punchBlank()
}

// writeZeros overwrites spans with zeros. None may be longer than a page.
func (p *Pager) writeZeros(spans []memory.Span) error {
	for _, s := range spans {
		if err := p.writeAt(zeroPage[:s.Len()], s.Start); err != nil {
			return err
		}
	}
	return nil
}

// resyncAll reads and writes all data again, and punches all holes again, and then syncs.
// That makes the cache's version of the file durable even after a failed sync.
func (p *Pager) resyncAll() error {
	length, err := p.file.Length()
	if err != nil {
		return err
	}
	done := int64(0)
	punchUpTo := func(end int64) {
		if done < end && p.file.ReportsHolesExactly() {
			_ = p.file.Punch(done, end-done) // a system that cannot punch has no earlier punch to repeat
		}
	}
	for data := range p.data(memory.Span{End: length}) {
		punchUpTo(data.Start)
		for done = data.Start; done < data.End; {
			contents := p.space.stage(min(data.End-done, format.RegionSize))
			if err := p.readAt(contents, done); err != nil {
				return err
			}
			if err := p.writeAt(contents, done); err != nil {
				return err
			}
			done += int64(len(contents))
		}
	}
	punchUpTo(length)
	return p.file.Sync()
}

package pager

import "github.com/cdfile/cdfile/format"

// Sweep shows scrub a copy of every page of a span that takes disk space,
// writes back those that it changes, and punches out those that end up zero.
//
// There is no journal, so this works on a full disk. The caller promises that
// any mix of old and new sectors means the same, and changes nothing else in
// the transaction.
func (w *Writer) Sweep(s Span, scrub func(off int64, page []byte) (changed bool)) error {
	// Retire the last commit's seal first: it covers bytes that may change.
	if err := w.mark(format.State{}); err != nil {
		return err
	}
	p := w.p
	p.sweeping = true
	p.cutJournal()
	s.End = min(s.End, p.size)
	for data := range p.data(s) {
		end := min((data.End+pageSize-1)&^(pageSize-1), p.size)
		for off := data.Start &^ (pageSize - 1); off < end; off += format.RegionSize {
			if err := p.sweepRun(Span{off, min(off+format.RegionSize, end)}, scrub); err != nil {
				return err
			}
		}
	}
	return nil
}

// rewriteAll makes the cache's version of the whole body dirty.
func (p *Pager) rewriteAll() error {
	done := int64(0)
	punchUpTo := func(end int64) {
		if done < end {
			_ = p.file.Punch(done, end-done) // where this cannot be done, it never was
		}
	}
	for data := range p.data(Span{0, p.size}) {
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
	punchUpTo(p.size)
	return nil
}

func (p *Pager) sweepRun(run Span, scrub func(off int64, page []byte) bool) error {
	contents := p.space.stage(run.Len())
	if err := p.readAt(contents, run.Start); err != nil {
		return err
	}
	blank := Span{run.Start, run.Start}
	punchBlank := func() error {
		if blank.Len() == 0 {
			return nil
		}
		return p.punch(blank)
	}
	for off := run.Start; off < run.End; off += pageSize {
		page := contents[off-run.Start : min(off+pageSize, run.End)-run.Start]
		changed := scrub(off, page)
		end := off + int64(len(page))
		if isZero(page) {
			blank.End = end
			continue
		}
		if err := punchBlank(); err != nil {
			return err
		}
		if blank = (Span{end, end}); changed {
			if err := p.writeAt(page, off); err != nil {
				return err
			}
		}
	}
	return punchBlank()
}

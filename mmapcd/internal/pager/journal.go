package pager

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// maxSealedPages keeps the seal cheaper to compute than the sync that it saves.
const maxSealedPages = 64

var zeroPage memory.Page

// A journalWriter is a transaction's progress in writing frames.
type journalWriter struct {
	nonce   uint64
	length  int64 // of the frames written, or tried
	pending int   // size of the records not yet in a frame
	sealed  bool
}

// journalBuffers writes frames that undo the sorted buffers, and returns those
// that differ from the file.
func (w *Writer) journalBuffers(last bool) (changed []buffer, err error) {
	space := &w.p.space
	space.records, space.old = space.records[:0], space.old[:0]
	changed = w.buffers[:0]
	fresh := int64(0)
	for run := range runs(w.buffers) {
		off, old := w.p.stageRun(run)
		if slices.ContainsFunc(run, func(b buffer) bool { return !b.wasHole }) {
			if err := w.p.readAt(old, off); err != nil {
				return nil, err
			}
		}
		for i, b := range run {
			off, now := w.p.extent(b.number, b.page)
			before := zeroPage[:len(now)]
			if !b.wasHole {
				before = old[i*pageSize:][:len(now)]
			}
			if !w.recordPage(off, before, now) {
				continue
			}
			if changed = append(changed, b); b.wasHole {
				fresh += pageSize
			}
			// One page's records take less than two pages.
			if w.journal.pending > format.MaxFrameSize-3*pageSize {
				if err := w.writeFrame(format.Frame{}); err != nil {
					return nil, err
				}
			}
		}
	}
	if len(changed) > maxSealedPages {
		if err := w.Reserve(fresh); err != nil {
			return nil, err
		}
	}
	if len(space.records) == 0 {
		return changed, nil
	}
	var frame format.Frame
	if last && w.journal.length == 0 && len(changed) <= maxSealedPages && !w.Torn() {
		frame.Sealed, w.journal.sealed = true, true
		frame.Seal = w.seal(space.records)
	}
	return changed, w.writeFrame(frame)
}

// recordPage records the old bytes wherever a page has changed, and reports
// whether it has.
func (w *Writer) recordPage(off int64, before, now []byte) (changed bool) {
	start := 0
	if off == 0 {
		start = format.HeaderSize
		if count := before[format.CountOffset:format.StateOffset]; !bytes.HasPrefix(now[format.CountOffset:], count) {
			w.record(format.CountOffset, count)
			changed = true
		}
	}
	if bytes.Equal(before[start:], now[start:]) {
		return changed
	}
	if isZero(before) {
		// Recorded whole, the page can be undone by punching it out, which
		// needs no room on a full disk.
		w.record(off, before)
		return true
	}
	const block = 8 * format.CellSize
	for ; start < len(now); start += block {
		end := min(start+block, len(now))
		if bytes.Equal(before[start:end], now[start:end]) {
			continue
		}
		for at := start; at < end; at += format.CellSize {
			if cell := before[at:min(at+format.CellSize, end)]; !bytes.HasPrefix(now[at:], cell) {
				w.record(off+int64(at), cell)
			}
		}
	}
	return true
}

func isZero(b []byte) bool { return bytes.Equal(b, zeroPage[:len(b)]) }

// record adds the old bytes at off, to the last record if they continue it.
func (w *Writer) record(off int64, old []byte) {
	space, zero := &w.p.space, isZero(old)
	r := format.Record{Offset: off, Length: len(old)}
	if n := len(space.records) - 1; n >= 0 && off%format.RegionSize != 0 {
		// Whole zero pages merge only with each other, to stay punchable.
		if last := space.records[n]; last.End() == off && (last.Old == nil) == zero && (!zero || w.p.punchable(last) == w.p.punchable(r)) {
			r.Offset, r.Length = last.Offset, last.Length+r.Length
			w.journal.pending -= last.Size()
			space.records = space.records[:n]
		}
	}
	if !zero {
		space.old = append(space.old, old...)
		r.Old = space.old[len(space.old)-r.Length:]
	}
	space.records = append(space.records, r)
	w.journal.pending += r.Size()
}

// punchable reports whether a record stands for whole pages of zeros.
func (p *Pager) punchable(r format.Record) bool {
	return r.Old == nil && r.Offset%pageSize == 0 && (r.End()%pageSize == 0 || r.End() == p.size)
}

// seal sums up what the records' ranges are to hold.
func (w *Writer) seal(records []format.Record) (seal uint64) {
	for _, r := range records {
		for off := r.Offset; off < r.End(); {
			n := min(r.End()-off, pageSize-off%pageSize)
			seal = format.UpdateSeal(seal, w.overlay.ReadBytes(uint64(off), uint64(n)))
			off += n
		}
	}
	return seal
}

func (w *Writer) writeFrame(frame format.Frame) error {
	j, space := &w.journal, &w.p.space
	// Appending to a file that was cut short would disguise the cut.
	if err := w.p.verifyContents(); err != nil {
		return err
	}
	if j.length == 0 {
		j.nonce = rand.Uint64N(1<<63-1) + 1
	}
	frame.Nonce, frame.Records = j.nonce, space.records
	space.encoded = frame.Append(space.encoded[:0])
	space.records, space.old, j.pending = space.records[:0], space.old[:0], 0
	off := format.JournalOffset(w.p.header.N) + j.length
	j.length += int64(len(space.encoded))
	return w.p.writeAt(space.encoded, off)
}

// cutJournal shortens the file to its body, where invariant 3 allows it. That
// is tidying only: a stale journal does no harm, and Windows refuses to shorten
// a file that is mapped.
func (p *Pager) cutJournal() {
	if length, err := p.file.Size(); err == nil && length > p.size {
		_ = p.file.Truncate(p.size)
	}
}

package pager

import (
	"io/fs"
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// This file copies a commit as it lies in the file, for a snapshot.

// Extents returns the parts of the header and the body that may not be zeros, and
// how many bytes they have. It fails if those are more than limit, which bounds
// its cost, or if the file has the commit only together with its journal.
func (r *Reader) Extents(limit int64) (extents []memory.Span, total int64, ok bool) {
	whole := memory.Span{End: r.size}
	if r.overlay != nil {
		return nil, 0, false
	}
	if !r.p.file.ReportsHolesExactly() {
		return []memory.Span{whole}, r.size, r.size <= limit
	}
	for extent := range r.p.data(whole) {
		total += extent.Len()
		if total > limit {
			return nil, 0, false
		}
		extents = append(extents, extent)
	}
	return extents, total, true
}

// CopyTo makes an empty file an idle set with the same Extents. It syncs nothing.
func (r *Reader) CopyTo(to *osfile.File, extents []memory.Span) error {
	const step = 8 << 20
	p := r.p
	if err := to.Extend(r.size); err != nil {
		return err
	}
	for _, extent := range extents {
		for off := extent.Start; off < extent.End; off += step {
			end := min(off+step, extent.End)
			// The system's own read-ahead is off, so a cold file would come in crumbs.
			if p.file.WouldWait(off) || p.file.WouldWait(end-1) {
				p.askFor(off, end)
			}
			if err := p.file.CopyTo(to, off, end-off); err != nil {
				return err
			}
		}
	}
	// A dead writer may have left a state that names its journal.
	s := idle(rand.Uint64() >> 2 &^ 1)
	_, err := to.WriteAt(p.geometry.EncodeState(s.State, s.journalAt), format.StateOffset)
	return err
}

// Permissions returns the permission bits of the file. It fails after Close.
func (p *Pager) Permissions() (fs.FileMode, error) { return p.file.Permissions() }

// Freeze makes a pager read-only, which nothing else may be using yet.
func (p *Pager) Freeze() {
	p.tidy(false)
	p.options.ReadOnly = true
	p.space = workspace{}
}

package pager

import (
	"io/fs"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
)

// This file copies the bytes of the last commit to another file, for a snapshot. That
// is possible only if the body holds the commit by itself, and not if the reader has
// to lay a dead writer's journal over it.

// Extents returns the parts of the header and the body that may hold data, and their
// total length. Where holes are not trusted, that is all of both. ok is false if the
// total exceeds limit, which bounds the search, or if the commit needs the journal.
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

// CopyTo copies the [Reader.Extents] to an empty file, which becomes an idle set with
// the last commit. It syncs nothing.
func (r *Reader) CopyTo(to *osfile.File, extents []memory.Span) error {
	p := r.p
	if err := to.Extend(r.size); err != nil {
		return err
	}
	for _, extent := range extents {
		for step := range advice.CopySteps(p.file, extent) {
			if err := p.file.CopyTo(to, step.Start, step.Len()); err != nil {
				return err
			}
		}
	}
	return r.markCopyIdle(to)
}

// CloneTo is CopyTo for a file system that can share the blocks of a whole file, which
// needs no trust in its holes. If it reports false, the other file is still empty.
func (r *Reader) CloneTo(to *osfile.File) (cloned bool, err error) {
	if r.overlay != nil {
		return false, nil
	}
	if !r.p.file.CloneTo(to) {
		return false, to.Truncate(0)
	}
	// The clone includes any journal that follows the body.
	if err := to.Truncate(r.size); err != nil {
		return false, err
	}
	return true, r.markCopyIdle(to)
}

// markCopyIdle overwrites the copied state. If a dead writer left that, it names a
// journal that the copy does not have.
func (r *Reader) markCopyIdle(to *osfile.File) error {
	s := idle(randomGeneration() &^ 1)
	_, err := to.WriteAt(r.p.geometry.EncodeState(s.State, s.journalAt), format.StateOffset)
	return err
}

// Permissions returns the permission bits of the file. It fails after Close.
func (p *Pager) Permissions() (fs.FileMode, error) { return p.file.Permissions() }

// Freeze cuts off the journal and makes the pager read-only, for a snapshot that has
// just been built. No other goroutine may have the pager yet.
func (p *Pager) Freeze() {
	p.tidy(false)
	p.options.ReadOnly = true
	p.space = workspace{}
}

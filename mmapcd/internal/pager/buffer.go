package pager

import "github.com/cdfile/cdfile/mmapcd/internal/memory"

// A buffer is a writer's copy of a page that it is changing.
type buffer struct {
	number  uint64
	page    *memory.Page
	old     *memory.Page // the page as the file has it; nil if the journal must read it again
	wasHole bool
}

// fillBuffer returns a buffer with the contents of a page that is about to change. It
// reads them with a system call, which costs far less than a fault in the mapping.
// After a failure the buffer holds zeros, and the transaction is spoiled.
func (w *Writer) fillBuffer(number uint64) *memory.Page {
	page, zeroed, err := w.p.space.page()
	if err != nil {
		page = new(memory.Page)
	}
	off, contents := w.p.locate(number, page)
	// A small transaction saves system calls: it reads a page without asking whether
	// that is a hole, and keeps a copy so as not to read it again for the journal.
	old := w.p.space.pageForOldCopy()
	wasHole := off >= w.stored || old == nil && w.isHole(off)
	if err == nil && !wasHole {
		err = w.p.readAt(contents, off)
	} else if err == nil {
		w.filledHoles.Note(w.p.file, off, w.hugePageLimit())
	}
	if err != nil || wasHole && !zeroed {
		clear(page[:])
	}
	w.Fail(err)
	if old != nil {
		*old = *page
	}
	w.buffers = append(w.buffers, buffer{number, page, old, wasHole})
	w.buffered++
	w.NeedsPrepare = w.err != nil || len(w.buffers)+w.lentPages >= w.p.maxPages()
	return page
}

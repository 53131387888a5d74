package pager

import (
	"encoding/binary"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// The functions in this file that read the header do so through the mapping. Their
// callers must recover from memory faults, as [Pager.guard] does.

// A state is the generation and the marks in the header, together with the offset at
// which the journal that they name starts.
type state struct {
	format.State
	journalAt int64
}

// generationWord returns where in a mapping the generation is.
func generationWord(mapping []byte) *uint64 {
	return (*uint64)(unsafe.Pointer(&mapping[format.StateOffset]))
}

// state reads the header's state. Without a file lock it may change during the call,
// so a peek must read it again to confirm it.
func (p *Pager) state() state {
	mapping := p.mappings.newest()
	var b [format.StateSize]byte
	binary.NativeEndian.PutUint64(b[:], loadMapped(generationWord(mapping)))
	binary.NativeEndian.PutUint64(b[8:], loadMapped((*uint64)(unsafe.Pointer(&mapping[format.StateOffset+8]))))
	return state{format.DecodeState(b), p.geometry.JournalAt(mapping)}
}

func (p *Pager) setState(s state) error {
	return p.writeAt(p.geometry.EncodeState(s.State, s.journalAt), format.StateOffset)
}

func (p *Pager) setDurableState(s state) error {
	if err := p.setState(s); err != nil {
		return err
	}
	return p.sync()
}

// idle returns a state with no marks. The file is idle if the generation is even.
func idle(generation uint64) state { return state{State: format.State{Generation: generation}} }

// torn returns the state of a file that is being changed in place, with no journal.
func torn(generation uint64) state {
	return state{State: format.State{Generation: generation, InPlace: true}}
}

// storedSize returns the size that the file gives for its header and body.
func (p *Pager) storedSize() (int64, error) { return p.geometry.Size(p.mappings.newest()) }

// distrust ends all peeks, and allows no more until a transaction has verified the file.
func (p *Pager) distrust() {
	p.doubtful.Store(true)
	p.epoch.Add(1)
}

func (p *Pager) checkLength(length, size int64) error {
	if length < size {
		p.distrust()
		return errTruncated(length, size)
	}
	return nil
}

// sameHeader reports whether the bytes of the header that never change are still
// those that Open found. They differ if another set has been copied over the file.
func (p *Pager) sameHeader() bool { return [format.CountOffset]byte(p.mappings.newest()) == p.fixed }

// verify checks that the file is still in its place, that no other set has been
// copied over it, and that it has at least size bytes. It returns its length.
func (p *Pager) verify(size int64) (length int64, err error) {
	length, err = p.file.VerifiedLength()
	if err == nil {
		err = p.checkLength(length, size)
	}
	if err == nil && !p.sameHeader() {
		err = osfile.ErrReplaced
	}
	if err != nil {
		p.distrust()
	}
	return length, err
}

// confirmLength checks only that the file has at least size bytes. Unlike verify it
// does not look up the path, so it is cheap enough for the end of every read.
func (p *Pager) confirmLength(size int64) error {
	length, err := p.file.Length()
	if err != nil {
		return err
	}
	return p.checkLength(length, size)
}

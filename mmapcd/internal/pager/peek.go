package pager

import (
	"encoding/binary"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A lock-free read goes between Peek and Unchanged. It may see a body that
// is changing, or unmapped, or no longer ours: it must end on any contents,
// recover from faults, and throw its result away unless Unchanged says yes.

// oddBit is the lowest bit of a little-endian word that was loaded natively.
var oddBit = binary.NativeEndian.Uint64([]byte{1, 0, 0, 0, 0, 0, 0, 0})

// stateWord returns word w of the state.
func (p *Pager) stateWord(w int) uint64 {
	// Indexing would check the bounds, though a mapping always has a header.
	return loadMapped((*uint64)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(p.mapping)), format.StateOffset+8*w)))
}

// Peek returns the member count and a token, if the file is idle.
func (p *Pager) Peek() (count, token uint64, ok bool) {
	if p.doubtful.Load() || !p.sameHeader() {
		return 0, 0, false
	}
	token = p.stateWord(0)
	return binary.LittleEndian.Uint64(p.mapping[format.CountOffset:]), token, token&oddBit|p.stateWord(1) == 0
}

// Mapped returns the body as it is in the mapping.
func (p *Pager) Mapped() memory.Memory { return memory.Direct(p.mapping[format.HeaderSize:]) }

// Unchanged reports whether everything read since Peek gave the token was of
// one commit.
func (p *Pager) Unchanged(token uint64) bool {
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "386" {
		// Elsewhere a load may pass earlier plain loads, but not an atomic store.
		var fence atomic.Bool
		fence.Store(true)
	}
	return p.stateWord(0) == token && !p.doubtful.Load()
}

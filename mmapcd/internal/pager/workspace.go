package pager

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

const (
	// heapPages is how many buffers are kept from one transaction to the next, so that
	// a small transaction allocates nothing. With their copies they take 2 MiB.
	heapPages = 256
	// chunkPages is how many more buffers are mapped at a time. They lie outside the Go
	// heap, and 4 MiB is enough for the system to supply them in huge pages.
	chunkPages = 1024
)

// A workspace is the memory that a writer reuses.
type workspace struct {
	heap    []*[2]memory.Page // each is a buffer, and a page for a copy of its old contents
	chunks  []osfile.Scratch
	used    int // pages handed out since the last rewind
	touched int // pages of the chunks that have ever been handed out

	staging []byte // a run of pages on its way to or from the file
	records []format.Record
	old     []byte // what the records point to
	encoded []byte
}

// page returns a buffer, and whether it is known to hold zeros.
func (s *workspace) page() (page *memory.Page, zeroed bool, err error) {
	n := s.used
	if n < heapPages {
		if n == len(s.heap) {
			s.heap = append(s.heap, new([2]memory.Page))
		}
		s.used++
		return &s.heap[n][0], false, nil
	}
	n -= heapPages
	if n/chunkPages == len(s.chunks) {
		chunk, err := osfile.NewScratch(chunkPages * pageSize)
		if err != nil {
			return nil, false, err
		}
		s.chunks = append(s.chunks, chunk)
	}
	s.used++
	zeroed, s.touched = n >= s.touched, max(s.touched, n+1)
	return (*memory.Page)(s.chunks[n/chunkPages][n%chunkPages*pageSize:]), zeroed, nil
}

// pageForOldCopy returns a page for the old contents of the last buffer handed out. It
// returns nil once the transaction has outgrown heapPages.
func (s *workspace) pageForOldCopy() *memory.Page {
	if s.used > len(s.heap) || len(s.chunks) > 0 {
		return nil
	}
	return &s.heap[s.used-1][1]
}

// rewind makes every page available again.
func (s *workspace) rewind() { s.used = 0 }

// shrink frees all that a small transaction would not need.
func (s *workspace) shrink() {
	s.rewind()
	if len(s.chunks) == 0 {
		return
	}
	for _, chunk := range s.chunks {
		_ = chunk.Free() // fails only for memory that is not mapped
	}
	*s = workspace{heap: s.heap}
}

// stage returns n bytes of scratch space, where n is at most a region. Their contents
// are undefined, and they are valid until the next call.
func (s *workspace) stage(n int64) []byte {
	if int64(cap(s.staging)) < n {
		s.staging = make([]byte, min(2*n, format.RegionSize))
	}
	return s.staging[:n]
}

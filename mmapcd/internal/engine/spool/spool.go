// Package spool keeps lists of integers, or of words, in bounded memory.
// What does not fit goes to a temporary file.
package spool

import (
	"fmt"
	"runtime"
	"unsafe"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

const (
	// A block of integers is written and read with one system call. One of 1 KiB is the
	// least that is worth a call, and one of 32 KiB makes the call's own cost negligible.
	// BenchmarkWriteAndRead compares them.
	minBlockLen, maxBlockLen = 128, 4096
	// slabSize is large enough for the system to supply a slab in huge pages.
	slabSize = 4 << 20
)

// A Spool is the memory and the file that some lists share.
type Spool struct {
	blockLen   int   // integers in a full block; even, so that pairs stay together
	memoryLeft int64 // bytes, for full blocks
	file       File  // nil until it is needed
	size       int64
	err        error

	// Blocks that Free has given back.
	freeMemory  [][]uint64
	freeOffsets []int64

	blocks   int
	slabs    []osfile.Scratch
	cleanups []runtime.Cleanup // free the slabs of a spool that is never closed
	spare    []uint64          // the rest of the last slab
}

// New returns a spool for a number of lists, which stays near a limit in bytes.
func New(lists int, memoryLimit int64) *Spool {
	// The open blocks of all lists take half of the limit.
	blockLen := min(max(memoryLimit/2/int64(lists)/8, minBlockLen), maxBlockLen) &^ 1
	return &Spool{blockLen: int(blockLen), memoryLeft: memoryLimit - 8*blockLen*int64(lists)}
}

// Err returns the first failure of the file. The lists mean nothing after it.
func (s *Spool) Err() error { return s.err }

// Close frees the memory and the file. Its lists must not be used again.
func (s *Spool) Close() (err error) {
	for at, slab := range s.slabs {
		s.cleanups[at].Stop()
		_ = slab.Free() // fails only for memory that is not mapped
	}
	s.slabs, s.cleanups, s.spare, s.freeMemory = nil, nil, nil, nil
	if s.file != nil {
		err = s.file.Close()
		s.file = nil
	}
	return err
}

func (s *Spool) fail(err error) {
	if err != nil && s.err == nil {
		s.err = fmt.Errorf("spooling to a temporary file (TMPDIR says where): %w", err)
	}
}

// A List belongs to one spool. The zero List is empty.
type List struct {
	open []uint64
	full []block
}

type block struct {
	numbers []uint64 // nil if they are in the file
	off     int64
}

// Empty reports whether nothing has been added.
func (l *List) Empty() bool { return len(l.open)+len(l.full) == 0 }

// Add appends x to a list.
func (s *Spool) Add(l *List, x uint64) {
	if len(l.open) == s.blockLen {
		s.closeBlock(l)
	}
	l.open = append(l.open, x)
}

// Free empties a list, and keeps its blocks for other lists.
func (s *Spool) Free(l *List) {
	for _, b := range l.full {
		if b.numbers != nil {
			s.freeMemory = append(s.freeMemory, b.numbers[:0])
		} else {
			s.freeOffsets = append(s.freeOffsets, b.off)
		}
	}
	*l = List{}
}

func (s *Spool) closeBlock(l *List) {
	if fresh := s.takeMemory(); fresh != nil {
		l.full, l.open = append(l.full, block{numbers: l.open}), fresh
		return
	}
	if s.file == nil && s.err == nil {
		file, err := CreateFile()
		s.file = file
		s.fail(err)
	}
	if s.err == nil {
		off := s.takeOffset()
		_, err := s.file.WriteAt(bytesOf(l.open), off)
		s.fail(err)
		l.full = append(l.full, block{off: off})
	}
	l.open = l.open[:0]
}

// takeMemory returns an empty block, or nil if the limit allows no more.
func (s *Spool) takeMemory() (numbers []uint64) {
	if last := len(s.freeMemory) - 1; last >= 0 {
		numbers, s.freeMemory = s.freeMemory[last], s.freeMemory[:last]
		return numbers
	}
	if s.memoryLeft < 8*int64(s.blockLen) {
		return nil
	}
	s.memoryLeft -= 8 * int64(s.blockLen)
	return s.newBlock()
}

// takeOffset returns a place in the file for a block.
func (s *Spool) takeOffset() (off int64) {
	if last := len(s.freeOffsets) - 1; last >= 0 {
		off, s.freeOffsets = s.freeOffsets[last], s.freeOffsets[:last]
		return off
	}
	off = s.size
	s.size += 8 * int64(s.blockLen)
	return off
}

// newBlock cuts the blocks of a large spool from slabs outside the Go heap, which
// the system can supply in huge pages, and gets back as soon as the spool is closed.
func (s *Spool) newBlock() (numbers []uint64) {
	s.blocks++
	if len(s.spare) < s.blockLen && 8*s.blocks*s.blockLen > slabSize && s.memoryLeft > slabSize {
		if slab, err := osfile.NewScratch(slabSize); err == nil {
			s.slabs = append(s.slabs, slab)
			s.cleanups = append(s.cleanups, runtime.AddCleanup(s, func(slab osfile.Scratch) { _ = slab.Free() }, slab))
			s.spare = unsafe.Slice((*uint64)(unsafe.Pointer(&slab[0])), slabSize/8)
		}
	}
	if len(s.spare) < s.blockLen {
		return make([]uint64, 0, s.blockLen)
	}
	numbers, s.spare = s.spare[:0:s.blockLen], s.spare[s.blockLen:]
	return numbers
}

// bytesOf needs no byte order, as only this process reads the file.
func bytesOf(numbers []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), 8*len(numbers))
}

// Reader returns a function that gives the blocks of a list in order, and nil
// at the end or after a failure. A block is valid until the next call.
func (s *Spool) Reader(l *List) func() []uint64 {
	var buffer []uint64
	full, open := l.full, l.open
	return func() (numbers []uint64) {
		switch {
		case len(full) == 0:
			numbers, open = open, nil
		case full[0].numbers != nil:
			numbers, full = full[0].numbers, full[1:]
		default:
			if buffer == nil {
				buffer = make([]uint64, s.blockLen)
			}
			_, err := s.file.ReadAt(bytesOf(buffer), full[0].off)
			s.fail(err)
			numbers, full = buffer, full[1:]
		}
		if s.err != nil || len(numbers) == 0 {
			return nil
		}
		return numbers
	}
}

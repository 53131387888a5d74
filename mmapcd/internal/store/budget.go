package store

import (
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/hashed"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// This file bounds the disk space that a snapshot takes at its peak, before any of it
// is written. A snapshot that is made of words has three files open at once: the list
// of words, the sorter's file, and the packed set with its journal.

const (
	// freeDiskDivisor gives a snapshot half of the free disk. The other half is for
	// the set's writers, and for a copy that is made from the snapshot.
	freeDiskDivisor = 2

	// fixedOverhead covers what does not grow with the set: the last, partly filled block
	// of each file, and the journal's record of the 8 pages of an empty packed set.
	fixedOverhead = 128 << 10
	// metadataDivisor adds a 64th for the file system's own records. That is 64 bytes
	// for each page, which is enough even if every page is an extent of its own.
	metadataDivisor = 64

	// packedSlackDivisor adds an eighth to a packed set. Its file grows in steps of up to
	// a 32nd, its index is sized from an estimate that may be a few percent high, and its
	// journal gets a small frame at each spill. Pages that the set gains are not journaled.
	packedSlackDivisor = 8

	// sorterBytesPerWord is a word and a 16th. The sorter splits the words by a random
	// hash into 256 parts, and may hold one part twice while it splits that again.
	sorterBytesPerWord = wordSize + 1
	// sortInMemoryDivisor says that words which take up to an eighth of the sorter's memory
	// are sorted without a file. At least a quarter of that memory holds words.
	sortInMemoryDivisor = 8
)

// diskForSorting bounds the sorter's file, which lies in TMPDIR.
func diskForSorting(words uint64, memoryLimit int64) int64 {
	bytes := int64(packable(words)) * sorterBytesPerWord
	if bytes <= policy.SpoolMemory(memoryLimit)/sortInMemoryDivisor {
		return 0
	}
	return bytes
}

// diskForPacking bounds the list of words and the packed set together.
func diskForPacking(words uint64, hasHoles bool) int64 {
	words = packable(words)
	set := int64(hashed.DiskSpace(words))
	set += set / packedSlackDivisor
	if !hasHoles {
		set *= 2 // the journal lies at up to twice the set's length, beyond a gap
	}
	return int64(words)*wordSize + set
}

// packable caps a number of words at what a packed set can hold, so that the
// sums above cannot overflow.
func packable(words uint64) uint64 { return min(words, format.MaxEntries) }

// checkFreeDisk fails, as a full disk would, unless a snapshot may write so many bytes
// to the file system that has the file.
func checkFreeDisk(file *osfile.File, bytes int64) error {
	need := bytes + bytes/metadataDivisor + fixedOverhead
	if free := file.Free(); need > free/freeDiskDivisor {
		return fmt.Errorf("it needs %d bytes, which is over half of the %d that are free: %w", need, free, osfile.ErrNoSpace)
	}
	return nil
}

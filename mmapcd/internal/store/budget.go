package store

import (
	"fmt"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/tree"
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

	// packedSlackDivisor adds a 16th to a packed set. Its file grows in steps of up to a 32nd,
	// and its journal gets a small frame at each spill. Pages that the set gains are not journaled.
	packedSlackDivisor = 16
	// maxWords is more than any disk has space for, and keeps the sums below from overflowing.
	maxWords = 1 << 50

	// sorterBytesPerWord is twice a word. The sorter splits the words by position, and holds
	// a part twice while it splits that again. One part may have nearly all of them.
	sorterBytesPerWord = 2 * wordSize
	// sortInMemoryDivisor says that words which take up to an eighth of the sorter's memory
	// are sorted without a file. At least a quarter of that memory holds words.
	sortInMemoryDivisor = 8
)

// diskForSorting bounds the sorter's file, which lies in TMPDIR.
func diskForSorting(set policy.Shape) int64 {
	words := int64(min(set.ScanLength(), maxWords))
	if set.Sorted || words*wordSize <= policy.SpoolMemory(set.Memory)/sortInMemoryDivisor {
		return 0
	}
	return words * sorterBytesPerWord
}

// diskForPacking bounds the list of words and the packed set together.
func diskForPacking(set policy.Shape, hasHoles bool) int64 {
	words := min(set.ScanLength(), maxWords)
	packed := tree.MaxDiskSpace(set.Count, words, set.Last)
	packed += packed / packedSlackDivisor
	if !hasHoles {
		packed *= 2 // the journal lies at up to twice the set's length, beyond a gap
	}
	return int64(words)*wordSize + packed
}

// checkFreeDisk fails, as a full disk would, unless a snapshot may write so many bytes
// to the file system that has the file.
func checkFreeDisk(file *osfile.File, bytes int64) error {
	need := bytes + bytes/metadataDivisor + fixedOverhead
	if free := file.Free(); need > free/freeDiskDivisor {
		return fmt.Errorf("it needs %d bytes, which is over half of the %d that are free: %w", need, free, osfile.ErrNoSpace)
	}
	return nil
}

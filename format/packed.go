package format

import "math/bits"

// The first page of a packed file goes on after the header.
const (
	// PackedJournalOffset is where it says at which offset the journal starts.
	// That word is written with the [State], and is never journaled.
	PackedJournalOffset = 64
	// PackedLengthOffset is where it keeps its own length, as [EncodeLength]
	// gives it. This is the start of the body.
	PackedLengthOffset = 96
)

// EncodeLength returns the word that stands for a length, which is a multiple
// of [PageSize]: the number of pages, and above it that number's complement.
// The file is cut to this length, so a flipped bit must not go unnoticed.
func EncodeLength(length int64) uint64 {
	pages := uint32(length / PageSize)
	return uint64(^pages)<<32 | uint64(pages)
}

// DecodeLength undoes [EncodeLength], and fails on a damaged word.
func DecodeLength(word uint64) (length int64, ok bool) {
	length = int64(uint32(word)) * PageSize
	return length, length > 0 && word == EncodeLength(length)
}

// After its first page, a file of version 2 or 3 has room for some number of groups, each
// of four index pages and three pages of entries. Consecutive groups form a
// segment, which has all its index pages first. The first 64 segments have one
// group each, and after that their size doubles with every 32. So the file
// grows in steps of at most a 32nd, and nothing in it ever has to move.
const (
	// EntrySize is the length of an entry: a key and 64 bits.
	EntrySize = 16
	// GroupIndexPages is the number of index pages in a group.
	GroupIndexPages = 4
	// GroupEntries is the number of entries in a group.
	GroupEntries = groupEntryPages * PageSize / EntrySize

	groupEntryPages = 3
)

// Segment returns the groups first … end-1 of the segment that has a group.
func Segment(group uint64) (first, end uint64) {
	size := uint64(1) << (bits.Len64(group>>6) & 63)
	return group &^ (size - 1), group | (size - 1) + 1
}

// PackedSize returns the length of a file whose last segment ends before the
// group with this number.
func PackedSize(groups uint64) int64 {
	return int64(1+(GroupIndexPages+groupEntryPages)*groups) * PageSize
}

// IndexPageNumber returns which page of the file is index page p, both from 0.
func IndexPageNumber(p uint64) uint64 {
	first, _ := Segment(p / GroupIndexPages)
	return 1 + groupEntryPages*first + p
}

// EntryOffset returns where in the file entry e is, counting from 0.
func EntryOffset(e uint64) uint64 {
	_, end := Segment(e / GroupEntries)
	return (1+GroupIndexPages*end)*PageSize + e*EntrySize
}

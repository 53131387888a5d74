package tree

import (
	"math"

	"github.com/cdfile/cdfile/format"
)

// A Census describes members that are not in a tree yet.
type Census struct {
	Span uint64 // the distance from the lowest member to the highest

	Singles    uint64 // the members that are not part of Ranges
	SingleRuns uint64 // the runs that those form
	Ranges     uint64
	RangeSize  uint64 // the average distance between the ends of a range
	// Blocks is how many aligned blocks of 2^BlockShift elements have members.
	Blocks uint64
}

// BlockShift makes a block of a [Census] about as wide as a leaf of bits.
const BlockShift = 15

// DiskSpace estimates the length of a tree that is loaded with the members. It takes them to be
// spread evenly. Members that lie in clusters need narrower offsets, and so take less.
func (c Census) DiskSpace() int64 {
	entries := c.Singles + c.Ranges
	width := uint64(1)
	for width < 8 && float64(c.Span)*min(roomySize/float64(width*entries), 1) > float64(maxOfWidth(width)) {
		width++
	}
	singles := min(float64(c.Singles)*float64(width), float64(c.SingleRuns)*float64(width+1))
	ranges := float64(c.Ranges) * float64(width+widthOf(c.RangeSize))
	return lengthFor(min((singles+ranges)/roomySize, float64(c.Blocks)))
}

// MaxDiskSpace bounds the length of a tree of the positions 0 … last that is loaded with so many
// members, in at most so many words and fills.
func MaxDiskSpace(members, words, last uint64) int64 {
	// No form is chosen unless it takes as many words as runs at their widest would, or offsets.
	const maxRunsPerWord = 32
	width := float64(widthOf(last))
	bytes := min(float64(members)*width, float64(words)*maxRunsPerWord*2*width)
	// A leaf may end early by one word, and that can take 512 bytes.
	return lengthFor(bytes / (roomySize - 64*8))
}

// lengthFor returns the length of a file with so many leaves, and the branches above them.
func lengthFor(leaves float64) int64 {
	pages := 1 + math.Ceil(min(leaves, maxFilePages)*(1+1.0/(maxChildren-1)))
	return max(int64(pages), minFilePages) * format.PageSize
}

package tree

import (
	"math/bits"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Every page but the first starts with this header. The rest of it is its payload.
const (
	checksumAt    = 0  // 4 bytes
	kindAt        = 4  // 1 byte
	levelAt       = 5  // 1 byte
	startWidthAt  = 6  // 1 byte: the width of a list's starts
	lengthWidthAt = 7  // 1 byte: the width of its lengths
	entriesAt     = 8  // 4 bytes
	openMarkAt    = 12 // 4 bytes, which are zero in a sealed page
	baseAt        = 16 // 8 bytes: a leaf's base, or the next page of the free list
	topAt         = 24 // 8 bytes: the last start of a list
	payloadAt     = 32

	payloadSize = format.PageSize - payloadAt
)

// A kind says what a page holds.
type kind uint8

const (
	offsetsLeaf kind = iota + 1
	runsLeaf
	bitsLeaf
	branchPage
	freeListPage
)

func kindOf(page *memory.Page) kind { return kind(page[kindAt]) }

func entriesOf(page *memory.Page) uint64 { return uint64(le.Uint32(page[entriesAt:])) }

func setEntries(page *memory.Page, n uint64) { le.PutUint32(page[entriesAt:], uint32(n)) }

// begin empties a page, and gives it a kind.
func begin(page *memory.Page, k kind) {
	*page = memory.Page{}
	page[kindAt] = byte(k)
}

// widthOf returns how many bytes a number needs, which is at least 1.
func widthOf(x uint64) uint64 { return uint64(bits.Len64(x|1)+7) / 8 }

// maxOfWidth returns the largest number that fits so many bytes.
func maxOfWidth(width uint64) uint64 { return 1<<(8*width) - 1 }

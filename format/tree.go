package format

// A file of version 4 is a B+tree of pages. Its first page has the length and the place of
// the journal where every packed file has them, and two copies of a [TreeHead].
const (
	// TreeHeadOffset is where the first copy lies.
	TreeHeadOffset = 104
	// SpareTreeHeadOffset is where the second lies. It is in another sector, so that a
	// repair can still find the tree when the first copy is damaged.
	SpareTreeHeadOffset = 2048
	// TreeHeadSize is the length of an encoded [TreeHead].
	TreeHeadSize = 56
	// MaxTreeHeight is the most levels that a tree may have, counting its leaves.
	MaxTreeHeight = 8
)

// A TreeHead says where a tree starts, and which pages of its file are in use. Pages are
// numbered from 0, which is the header's own page and so also stands for "none".
type TreeHead struct {
	Members   uint64 // the same number as at [CountOffset]
	Root      uint64 // the page at the top of the tree
	Height    uint64 // 0 for an empty set, and 1 if the root is a leaf
	Pages     uint64 // pages from this number on mean nothing
	FreeList  uint64 // the first page of the list of free pages
	FreePages uint64 // how many are free, including those that hold the list
}

// Encode returns the bytes that belong at [TreeHeadOffset] and [SpareTreeHeadOffset].
func (h TreeHead) Encode() (b [TreeHeadSize]byte) {
	var check uint64
	for at, word := range [...]uint64{h.Members, h.Root, h.Height, h.Pages, h.FreeList, h.FreePages} {
		le.PutUint64(b[8*at:], word)
		check = Mix(check ^ word)
	}
	le.PutUint64(b[TreeHeadSize-8:], check)
	return b
}

// DecodeTreeHead undoes [TreeHead.Encode], and reports whether its check word fits.
func DecodeTreeHead(b [TreeHeadSize]byte) (h TreeHead, ok bool) {
	word := func(at int) uint64 { return le.Uint64(b[8*at:]) }
	h = TreeHead{Members: word(0), Root: word(1), Height: word(2), Pages: word(3), FreeList: word(4), FreePages: word(5)}
	return h, h.Encode() == b
}

package mmapcd

// A Layout is a way of storing a set. There are two, and every operation works on
// both.
type Layout uint8

const (
	// DirectLayout has one bit for each element of the universe, in a sparse file. It is
	// the faster, and suits members that lie close together: it takes 4 KiB of disk for
	// each block of 32,768 consecutive elements that has a member.
	DirectLayout Layout = iota + 1
	// PackedLayout is a compressed tree, whose size depends on the members and not on the
	// universe. A scattered member takes 2 to 8 bytes, and a range of any width at most
	// 16. It keeps the members in order, so it also suits sets that are read by ranges or
	// ranks. A lookup reads a few pages, one on each level of the tree.
	PackedLayout
)

// String returns "direct" or "packed".
func (l Layout) String() string {
	if l == PackedLayout {
		return "packed"
	}
	return "direct"
}

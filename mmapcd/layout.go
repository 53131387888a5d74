package mmapcd

// A Layout is a way of storing a set. Every operation works on both.
type Layout uint8

const (
	// DirectLayout has one bit for each element of the universe, in a sparse
	// file. It is the faster, and suits members that have neighbours: each page
	// of 32,768 elements that has any takes 4 KiB of disk.
	DirectLayout Layout = iota + 1
	// PackedLayout is a compressed tree, whose size follows the members whatever the
	// universe. A scattered member takes 2 to 8 bytes, and a range of any width at most 16.
	// It keeps the members in order, so it also suits sets that are read by ranges or ranks.
	// Where other costs are constant, its own are one descent of a few pages.
	PackedLayout
)

// String returns "direct" or "packed".
func (l Layout) String() string {
	if l == PackedLayout {
		return "packed"
	}
	return "direct"
}

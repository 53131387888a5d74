package audit

import (
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// This file looks for a field beside the chosen addresses that has the sizes of their blocks.

// A BlockFit follows whether every address starts a block of the number beside it.
type BlockFit struct{ asSize, asPrefix largestBlock }

// A largestBlock is ruled out by one address that starts no block.
type largestBlock struct {
	size     uint64
	ruledOut bool
}

func (l largestBlock) reaches(size uint64) bool { return !l.ruledOut && l.size >= size }

// SuggestsPrefixes reports whether the numbers fit as prefix lengths, and not as sizes.
func (b *BlockFit) SuggestsPrefixes() bool { return b.asPrefix.reaches(2) && !b.asSize.reaches(1) }

func (b *BlockFit) isRuledOut() bool { return b.asSize.ruledOut && b.asPrefix.ruledOut }

// Add takes account of an address and the number beside it.
func (b *BlockFit) Add(s *item.Syntax, address, other []byte) {
	// Many lists give every address a count of 1, or a length of 32.
	isSingle := b.asPrefix.ruledOut && string(other) == "1" || b.asSize.ruledOut && string(other) == "32"
	if len(other) == 0 || isSingle || b.isRuledOut() {
		return
	}
	start, f := s.Parse(address)
	if f != item.Valid {
		return
	}
	b.asSize.add(s, item.Size, start, address, other)
	b.asPrefix.add(s, item.Prefix, start, address, other)
}

func (l *largestBlock) add(s *item.Syntax, role item.Role, start item.Item, address, other []byte) {
	if l.ruledOut {
		return
	}
	value, ok := s.JoinSpan(nil, role, address, other)
	block, f := s.Parse(value)
	size := block.Hi - block.Lo + 1
	if !ok || f != item.Valid || start.Lo < start.Hi || !isAligned(block.Lo, size) {
		l.ruledOut = true
	} else if isTelling(size) {
		l.size = max(l.size, size)
	}
}

// isAligned allows for registries, which also hand out several blocks in a row,
// such as 768 addresses.
func isAligned(start, size uint64) bool {
	unit := max(size&-size, 1)
	return start%unit == 0 && (unit == size || unit >= 16) || start%256 == 0 && size >= 256
}

// isTelling is false for a few small blocks in a row, such as 80, which prove nothing.
func isTelling(size uint64) bool {
	unit := size & -size
	return unit == size || unit >= 32 || size >= 256 && unit >= 16
}

// A neighbour is a field that could hold the sizes or prefix lengths of the chosen
// addresses. If it does, taking the addresses alone loses the rest.
type neighbour struct {
	Field
	index int
	least uint64 // the size of a block that is no chance
	BlockFit
}

// neighbourOf judges a field that is so many to the right of the chosen one.
func (j Judge) neighbourOf(other Field, index, distance int) (n neighbour, ok bool) {
	n = neighbour{Field: other, index: index, least: 2}
	if distance != 1 {
		n.least = 16 // on the left are often row numbers and counts, which fit small blocks by chance
	}
	isNear := distance == 1 || distance == -1 || distance != 0 && (HasWord(other.Name, PrefixWords...) || HasWord(other.Name, "size"))
	return n, j.Universe.IPv4 && isNear && !HasWord(other.Name, "hits", "requests", "attempts", "score", "port")
}

// refuseBlocks returns nil unless a neighbour makes blocks of all the addresses.
func (j Judge) refuseBlocks(own Field, neighbours []neighbour) *advice.Refusal {
	for _, n := range neighbours {
		var hints []advice.Hint
		suggest := func(role item.Role, purpose string) {
			text := fmt.Sprintf("for %s, pass --column %s --%s %s", purpose, own.flag(), role, n.flag())
			hints = append(hints, advice.NewHint(text, j.WithSpan(own.Column, role, n.Column)))
		}
		asPrefix := n.asPrefix.reaches(n.least)
		if n.asSize.reaches(n.least) && !(asPrefix && HasWord(n.Name, PrefixWords...)) {
			suggest(item.Size, "sizes")
		}
		if asPrefix {
			suggest(item.Prefix, "prefix lengths")
		}
		if hints != nil {
			alone := j.ColumnHint("for the addresses alone, pass --column "+own.flag(), own.Column)
			return advice.Refuse(0, "each address starts a block of the size or prefix in column "+n.flag(), append(hints, alone)...)
		}
	}
	return nil
}

// Package cellindex is an ordered set of cell indices, whose memory and time
// depend on how many it holds and not on how large they are.
package cellindex

import "math/bits"

// levels of 64 children each cover every uint64.
const levels = 11

// An Index is a tree of bit masks in which only the nonzero ones exist. A bit
// on one level says that the mask of that number exists on the level below.
// The zero Index is empty. Even its queries are not safe for concurrent use.
type Index struct {
	masks [levels]map[uint64]*uint64
	// The lowest mask last used, since neighbours tend to follow each other.
	recent    *uint64
	recentKey uint64
}

func (x *Index) mask(level int, key uint64) *uint64 {
	if level > 0 {
		return x.masks[level][key]
	}
	if x.recent == nil || x.recentKey != key {
		x.recent, x.recentKey = x.masks[0][key], key
	}
	return x.recent
}

// Add puts i in the index.
func (x *Index) Add(i uint64) {
	for level := range levels {
		bit := uint64(1) << (i % 64)
		i /= 64
		if mask := x.mask(level, i); mask != nil {
			*mask |= bit
			return
		}
		if x.masks[level] == nil {
			x.masks[level] = map[uint64]*uint64{}
		}
		x.masks[level][i] = new(bit)
	}
}

// Remove takes i out of the index.
func (x *Index) Remove(i uint64) {
	for level := range levels {
		mask := x.mask(level, i/64)
		if mask == nil {
			return
		}
		if *mask &^= 1 << (i % 64); *mask != 0 {
			return
		}
		i /= 64
		delete(x.masks[level], i)
		x.recent = nil
	}
}

// Seek returns the nearest index to i, including i, in one direction.
func (x *Index) Seek(i uint64, backward bool) (uint64, bool) {
	for level := range levels {
		if mask := x.mask(level, i/64); mask != nil {
			ahead := ^uint64(0) << (i % 64)
			if backward {
				ahead = ^uint64(0) >> (63 - i%64)
			}
			if level > 0 {
				ahead &^= 1 << (i % 64) // the level below has looked there
			}
			if ahead &= *mask; ahead != 0 {
				i = i&^63 | nearest(ahead, backward)
				for level--; level >= 0; level-- {
					i = i*64 | nearest(*x.mask(level, i), backward)
				}
				return i, true
			}
		}
		i /= 64
	}
	return 0, false
}

func nearest(mask uint64, backward bool) uint64 {
	if backward {
		return uint64(bits.Len64(mask) - 1)
	}
	return uint64(bits.TrailingZeros64(mask))
}

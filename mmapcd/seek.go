package mmapcd

import (
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/cellindex"
)

// An order speeds up seeks in one state of a set. The dictionary knows its
// occupied cells, but not in order. Scanning is cheap where they are dense and
// an index is cheap where they are few, so each gives way to the other once it
// has cost about as much. One transaction at a time owns an order.
type order struct {
	generation uint64
	index      *cellindex.Index // the occupied cells and the tail, or nil
	wasted     uint64           // empty cells scanned for want of the index
	upkeep     uint64           // changes to the index since it was last used
}

// seek returns the nearest cell from i on that may be occupied.
func (o *order) seek(i uint64, backward bool) (uint64, bool) {
	if o.index == nil {
		return i, true
	}
	o.upkeep = 0
	return o.index.Seek(i, backward)
}

func (r *ReadTx) noteWastedRead() {
	// An empty cell is often in a hole, which is slow to read: hence the 32.
	o := r.order
	if o.wasted++; o.index != nil || o.wasted <= 16+r.dict.Occupied()/32 {
		return
	}
	index := new(cellindex.Index)
	index.Add(r.dict.Tail())
	for i := range r.occupiedCells() {
		index.Add(i)
	}
	*o = order{index: index}
}

// noteMove keeps the index right after a write to cell i has moved the barrier.
func (t *Tx) noteMove(i uint64, occupied bool) {
	o := t.order
	switch o.upkeep++; {
	case o.upkeep > 1024+t.dict.Occupied()/2:
		*o = order{}
	case occupied:
		o.index.Add(i)
	default:
		o.index.Remove(i)
	}
}

// An orderCache hands orders from one transaction to the next.
type orderCache struct {
	mu   sync.Mutex // guards idle
	idle []*order
}

func (c *orderCache) take(generation uint64) *order {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle = slices.DeleteFunc(c.idle, func(o *order) bool { return o.generation != generation })
	if len(c.idle) == 0 {
		return new(order)
	}
	// One with an index, if there is one.
	at := max(slices.IndexFunc(c.idle, func(o *order) bool { return o.index != nil }), 0)
	o := c.idle[at]
	c.idle = slices.Delete(c.idle, at, at+1)
	return o
}

func (c *orderCache) put(o *order, generation uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	o.generation = generation
	c.idle = append(c.idle, o)
}

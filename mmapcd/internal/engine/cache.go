package engine

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
)

// A Cache is what the transactions on one open set hand on to each other.
type Cache struct {
	// absentHint is the last element that Absent found by searching.
	absentHint atomic.Uint64

	mu     sync.Mutex   // guards unused
	unused []*seekState // those that no transaction is using, the most recent last
}

// Drop frees what the cache holds.
func (c *Cache) Drop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unused = nil
}

// take gives a transaction a seekState of its own. It discards those of other generations.
func (c *Cache) take(generation uint64) *seekState {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unused = slices.DeleteFunc(c.unused, func(s *seekState) bool { return s.generation != generation })
	if len(c.unused) == 0 {
		return new(seekState)
	}
	// Prefer one that has an index.
	at := max(slices.IndexFunc(c.unused, func(s *seekState) bool { return s.index != nil }), 0)
	s := c.unused[at]
	c.unused = slices.Delete(c.unused, at, at+1)
	return s
}

// keep takes a seekState back, and drops the oldest indexes until the rest fit in so many
// bytes. The most recent stays whatever its size, since a loop of seeks needs it.
func (c *Cache) keep(s *seekState, bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unused = append(c.unused, s)
	isLatest := true
	for _, state := range slices.Backward(c.unused) {
		if state.index == nil {
			continue
		}
		bytes -= state.index.Size()
		if bytes < 0 && !isLatest {
			*state = seekState{generation: state.generation}
		}
		isLatest = false
	}
}

// A CacheEntry is what a transaction has learnt for seeks, on its way back to the cache. It
// outlives the transaction, since a writer's generation is known only after the commit.
type CacheEntry struct {
	cache  *Cache
	seeks  *seekState
	memory int64
}

// CacheEntry may be called once, as the transaction ends.
func (t *Tx) CacheEntry() CacheEntry {
	t.seeks.changed = t.seeks.changed || t.changes > 0
	return CacheEntry{t.cache, t.seeks, t.memory}
}

// Save offers the entry to later transactions that find the file at a generation.
func (e CacheEntry) Save(generation uint64) {
	e.seeks.generation = generation
	e.cache.keep(e.seeks, policy.IndexMemory(e.memory))
}

package mmapcd

import (
	"os"
	"slices"
)

// Copy writes one consistent state of the set to a new file, which appears as
// with [Create] and has the same permissions, with writing for its owner. Only
// pages in use are written, so it costs by members. Writers cannot commit
// meanwhile.
func (s *Set) Copy(path string, opts ...Option) error {
	same := func(c *config) { c.first, c.notation = s.pager.Header().First, s.pager.Header().Notation }
	return s.CopyInto(path, s.universe.Size(), append(slices.Clip(opts), same)...)
}

// CopyInto is [Set.Copy] into the universe that [Create] would make of n and
// opts. It fails with [ErrOutOfRange] if a member is outside that universe.
//
// To resize a set, copy it onto its own path with [Replace], and open it again.
// No commit is lost in between. Windows cannot replace a file that is open.
func (s *Set) CopyInto(path string, n uint64, opts ...Option) error {
	c := newConfig(opts)
	if info, err := os.Stat(s.path); err == nil {
		c.perm = info.Mode().Perm() | 0o600
	}
	return create(path, n, c, func(copied *Set) error {
		return s.View(func(r *ReadTx) error {
			return copied.Update(func(t *Tx) error { return t.union([]*ReadTx{r}) })
		})
	})
}

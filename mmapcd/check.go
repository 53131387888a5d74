package mmapcd

import "github.com/cdfile/cdfile/mmapcd/internal/store"

// Check looks for damage. It verifies the header, the structure of the layout and the
// count of members, and its error names the first thing that is wrong. It costs
// O(members).
//
// A packed set has checksums, so any flipped bit is noticed. A direct set has none, so
// damage goes unnoticed if it leaves a valid set with the same number of members.
func (s *Set) Check() error { return s.View(func(r *ReadTx) error { r.tx.Check(); return nil }) }

// Repair mends a set that fails with [ErrCorrupt] or [ErrInterrupted], as one
// transaction. It returns a sentence for each thing that it did or had to guess. Its
// cost is at most in proportion to the disk space that the file takes.
//
// Repair keeps every member that can still be read, and cannot bring back the others.
// A packed set loses all members of a damaged page. In a direct set, damaged bytes may
// also read as members that were never inserted.
func Repair(path string, opts ...Option) (done []string, err error) {
	return store.Repair(path, newConfig(opts).Options)
}

// Compact frees the disk space that the set no longer needs, and zeroes the unused
// bytes in the pages that stay. So after [Set.Clear], it erases all the old members
// from the file. It refuses a damaged set, and is safe against crashes. Its cost is in
// proportion to the disk space that the file takes.
//
// A direct set is compacted in place while readers go on, and needs no free disk
// unless the file system copies on write. A packed set is written again in order, and
// the file is shortened. That is a commit like any other, and is atomic even under
// [InPlace].
func (s *Set) Compact() error { return s.store.Compact() }

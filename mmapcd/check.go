package mmapcd

import "github.com/cdfile/cdfile/mmapcd/internal/store"

// Check verifies the header, the layout's invariants and the member count, and
// names the first thing that is wrong. It costs by members.
//
// A packed set has checksums, so any flipped bit is noticed. A direct one has
// none, so there damage that turns one valid set into another of the same size goes unnoticed.
func (s *Set) Check() error { return s.View(func(r *ReadTx) error { r.tx.Check(); return nil }) }

// Repair mends a set that fails with [ErrCorrupt] or [ErrInterrupted], as one
// transaction, and returns a sentence for each thing that it did or had to
// guess. It keeps every member that can still be read. It cannot bring back the
// others. A packed set loses all members of a damaged page, and in a direct one damaged
// bytes may read as members that never were. It costs by the
// disk space that the file takes, at most.
func Repair(path string, opts ...Option) (done []string, err error) {
	return store.Repair(path, newConfig(opts).Options)
}

// Compact frees the disk space that no member needs, and zeroes what
// it cannot. After [Set.Clear] that erases all the old members from the file.
// It refuses a damaged set, and is safe against crashes. It costs by the disk
// space that the file takes.
//
// A direct set needs no free space for it, unless the file system copies on
// write, and readers go on meanwhile. A packed set is written afresh in order,
// into a shorter file. That is a commit like any other, and is atomic even under [InPlace].
func (s *Set) Compact() error { return s.store.Compact() }

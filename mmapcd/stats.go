package mmapcd

import "github.com/cdfile/cdfile/mmapcd/internal/store"

// Stats describe a set and its file at one moment.
type Stats struct {
	Members  uint64
	Cells    uint64 // how many whole cells of 256 elements the universe has; 0 if packed
	Barrier  uint64 // how many of those cells have no member
	FileSize int64  // apparent size in bytes, with the journal if there is one
	DiskUsed int64  // bytes of disk that the file takes
}

// Stats describes the set. Constant time.
func (s *Set) Stats() (stats Stats, err error) {
	err = s.View(func(r *ReadTx) error { stats, err = r.Stats(); return err })
	return stats, err
}

// Stats describes the set as the transaction sees it, and the file as it is.
// Constant time.
func (r *ReadTx) Stats() (stats Stats, err error) {
	if err := r.Err(); err != nil {
		return Stats{}, err
	}
	stats.Members = r.Len()
	stats.Cells, stats.Barrier = store.Cells(&r.tx)
	stats.FileSize, stats.DiskUsed, err = r.tx.File().Usage()
	return stats, store.WithPath(r.set.path, err)
}

// HasJournal reports whether the file still carries the journal of a commit: it is
// longer than the set needs, or was left in the middle of that commit. This does no
// harm. Closing a Set that may write removes the journal, unless another Set is
// writing. HasJournal takes constant time, and never waits.
func (s *Set) HasJournal() bool { return s.store.HasJournal() }

package mmapcd

// Stats describe a set and its file at one moment.
type Stats struct {
	Members  uint64
	Cells    uint64 // N, the number of whole cells of 256 elements
	Barrier  uint64 // k, the number of those that have no member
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
	stats = Stats{Members: r.count, Cells: r.dict.Cells(), Barrier: r.dict.Barrier()}
	stats.FileSize, stats.DiskUsed, err = r.reader.Usage()
	return stats, withPath(r.set.path, err)
}

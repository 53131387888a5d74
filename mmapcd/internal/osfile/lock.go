package osfile

// A Lock is one of a few independent advisory locks on a file. It belongs to
// the open File, not to the process, and ends when that is closed.
type Lock uint8

// offset is far beyond any data, because Windows enforces locks on reads.
func (l Lock) offset() int64 { return 1<<62 + 2*int64(l) }

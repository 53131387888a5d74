package osfile

// A Lock is one of a few independent advisory locks on a file. It belongs to
// the open File, not to the process, and ends when that is closed.
type Lock uint8

// Each lock has a twin, which is a lock of its own. TryLock and Unlock can take
// the two together, in one call where the system allows.
const (
	Twin     Lock = 1 << 6 // added to a lock, gives its twin
	WithTwin Lock = 1 << 7 // added to a lock, gives both
)

// firstLockOffset is far beyond any data, because on Windows a locked byte cannot be
// read or written.
const firstLockOffset = 1 << 62

// offset returns the byte of the file that stands for l. Its twin has the next byte.
func (l Lock) offset() int64 { return firstLockOffset + 2*int64(l%Twin) + int64(l/Twin%2) }

// TryLock takes a lock that f does not hold, unless another File is in the way.
// On Windows another File's probe is in the way for an instant.
func (f *File) TryLock(l Lock, exclusive bool) (bool, error) { return f.locks.tryLock(l, exclusive) }

// Unlock releases a lock that f holds.
func (f *File) Unlock(l Lock) error { return f.locks.unlock(l) }

// HeldExclusively reports whether another File holds l exclusively. Any number
// of Files may ask at once without disturbing each other, and f may hold l.
// Unix takes no lock for it. Windows has no such query, so there it shares l
// for an instant, and an exclusive TryLock in that instant must try again.
func (f *File) HeldExclusively(l Lock) (bool, error) { return f.locks.wouldBlock(l, false) }

// Taken reports whether another File holds, in either way, a lock that f does
// not. On Windows it takes the lock exclusively for an instant, which other
// probes mistake for a holder, so use it only for locks that are held shared.
func (f *File) Taken(l Lock) (bool, error) { return f.locks.wouldBlock(l, true) }

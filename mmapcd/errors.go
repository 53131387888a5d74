package mmapcd

import (
	"errors"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// These are the errors to test for with [errors.Is]. It also finds the errors of the
// system, such as [fs.ErrNotExist], [fs.ErrExist] and that of a full disk.
var (
	// ErrOutOfRange means that an element is outside the universe, a range is reversed, or
	// a size does not fit.
	ErrOutOfRange = errors.New("out of range")
	// ErrUniverse means that [OpenOrCreate] found a set with another universe.
	ErrUniverse = errors.New("the set has another universe")
	// ErrTooLarge means that the file system or the address space cannot hold a direct set
	// of this universe. A packed one would fit.
	ErrTooLarge = osfile.ErrTooLarge
	// ErrMixedKinds means that sets whose elements mean different things were combined,
	// compared, or copied into each other: a [Text] set and any other kind, an [IP] set
	// and a set of plain numbers, or two text sets of which only one has [IgnoreCase].
	ErrMixedKinds = errors.New("the sets are of different kinds")
	// ErrTooMany means that a change or a count would come to all 2^64 elements of
	// [Uint64]. A set holds at most 2^64-1 members, so that a uint64 can count them.
	ErrTooMany = layout.ErrTooMany

	// ErrNoRoom means that neither the set's directory nor the temporary one can take a
	// [Set.Snapshot].
	ErrNoRoom = store.ErrNoRoom

	// ErrNotSet means that the path is a file of another kind, a directory or a pipe.
	ErrNotSet = format.ErrNotSet
	// ErrVersion means that the file has a format from a later release.
	ErrVersion = format.ErrVersion
	// ErrTruncated means that the file is shorter than its header says.
	ErrTruncated = format.ErrTruncated
	// ErrHeader means that the checksum or a field of the file's header is wrong.
	ErrHeader = format.ErrHeader
	// ErrCorrupt means that the set has damage which [Repair] can mend.
	ErrCorrupt = format.ErrCorrupt
	// ErrInterrupted means that an [InPlace] transaction left the set half changed.
	// [Set.Clear] and [Repair] make it usable again.
	ErrInterrupted = pager.ErrInterrupted
	// ErrReplaced means that the file was removed, renamed or replaced since it was
	// opened. Close the Set, and open the path again.
	ErrReplaced = osfile.ErrReplaced

	// ErrLockTimeout means that a call waited for other transactions for longer than its
	// [LockTimeout].
	ErrLockTimeout = pager.ErrLockTimeout
	// ErrReadOnly means that a change was tried on a set that was opened with [ReadOnly].
	ErrReadOnly = pager.ErrReadOnly
	// ErrClosed means that a Set or a Load was used after its Close, or a transaction
	// after its function had returned.
	ErrClosed = pager.ErrClosed
	// ErrNested means that a method of a Set was called from inside a transaction on the
	// same Set, where it would deadlock. [Set.Contains], [Set.Choice] and [Set.Len] are
	// always allowed, and so are methods such as [Set.Fingerprint] and [Set.Universe],
	// which read no members. Inside [Set.View], any other read is allowed too. Nesting is
	// recognised by the goroutine, so a call from another one, as across [iter.Pull],
	// waits until the [LockTimeout] instead.
	ErrNested = pager.ErrNested
)

package mmapcd

import (
	"errors"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// Errors to test for with [errors.Is]. Those of the system, such as
// [fs.ErrNotExist], [fs.ErrExist] and a full disk, stay wrapped as well.
var (
	// ErrOutOfRange is for an element outside the universe, a reversed range,
	// or a size that does not fit.
	ErrOutOfRange = errors.New("out of range")
	// ErrUniverse is for a set that [OpenOrCreate] finds with another universe.
	ErrUniverse = errors.New("the set has another universe")
	// ErrTooLarge is for a direct set that the file system or the address space
	// cannot hold. A packed one of the same universe would fit.
	ErrTooLarge = osfile.ErrTooLarge
	// ErrMixedKinds is for a [Text] set that is combined with, compared with or
	// copied into a set of numbers, or the other way round. It is also for two text
	// sets of which only one has [IgnoreCase], and for an [IP] set with a set of numbers.
	ErrMixedKinds = errors.New("the sets are of different kinds")
	// ErrTooMany is for a change or a count that would come to all 2^64 elements of
	// [Uint64]. A set holds at most 2^64-1 members, so that a uint64 can count them.
	ErrTooMany = layout.ErrTooMany

	// ErrNoRoom is for a [Set.Snapshot] that no directory can take.
	ErrNoRoom = store.ErrNoRoom

	// ErrNotSet is for a file of another kind, a directory or a pipe.
	ErrNotSet = format.ErrNotSet
	// ErrVersion is for a file from a later release.
	ErrVersion = format.ErrVersion
	// ErrTruncated is for a file that is shorter than its header says.
	ErrTruncated = format.ErrTruncated
	// ErrHeader is for a header whose checksum or fields are wrong.
	ErrHeader = format.ErrHeader
	// ErrCorrupt is for damage that [Repair] can mend.
	ErrCorrupt = format.ErrCorrupt
	// ErrInterrupted is for a set that an [InPlace] transaction left half
	// changed. [Set.Clear] and [Repair] make it usable again.
	ErrInterrupted = pager.ErrInterrupted
	// ErrReplaced is for a file that was removed, renamed or replaced since it
	// was opened.
	ErrReplaced = osfile.ErrReplaced

	// ErrLockTimeout is for a wait that lasted longer than [LockTimeout].
	ErrLockTimeout = pager.ErrLockTimeout
	// ErrReadOnly is for a change to a set that was opened with [ReadOnly].
	ErrReadOnly = pager.ErrReadOnly
	// ErrClosed is for a closed Set, or Load, or a transaction whose function has
	// returned.
	ErrClosed = pager.ErrClosed
	// ErrNested is for a call on a Set from inside one of its own transactions.
	// Only reading inside [Set.View] is allowed. It goes by the goroutine, so a call
	// across [iter.Pull] is not noticed, and waits until the [LockTimeout].
	ErrNested = pager.ErrNested
)

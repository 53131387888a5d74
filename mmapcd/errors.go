package mmapcd

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Errors to test for with [errors.Is]. Those of the system, such as
// [fs.ErrNotExist], [fs.ErrExist] and a full disk, stay wrapped as well.
var (
	// ErrOutOfRange is for an element outside the universe, a reversed range,
	// or a size that does not fit.
	ErrOutOfRange = errors.New("out of range")
	// ErrTooLarge is for a universe that the file system or the address space
	// cannot hold.
	ErrTooLarge = osfile.ErrTooLarge

	// ErrNotSet is for a file of another kind, a directory or a pipe.
	ErrNotSet = format.ErrNotSet
	// ErrVersion is for a file from a later release.
	ErrVersion = format.ErrVersion
	// ErrTruncated is for a file that is shorter than its universe needs.
	ErrTruncated = format.ErrTruncated
	// ErrHeader is for a header whose checksum or fields are wrong.
	ErrHeader = format.ErrHeader
	// ErrCorrupt is for damage that [Repair] can mend.
	ErrCorrupt = errors.New("the set is damaged")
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
	// ErrClosed is for a closed Set, or a transaction whose function has returned.
	ErrClosed = pager.ErrClosed
	// ErrNested is for a call on a Set from inside one of its own transactions.
	// Only reading inside [Set.View] is allowed.
	ErrNested = pager.ErrNested
)

// withPath makes an error name the file, unless it already names one.
func withPath(path string, err error) error {
	if _, named := errors.AsType[*fs.PathError](err); err == nil || named {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

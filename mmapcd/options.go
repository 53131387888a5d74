package mmapcd

import (
	"io/fs"
	"time"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// An Option changes how a set is created or opened. One that does not apply to
// a call is ignored.
type Option func(*config)

type config struct {
	pager.Options
	first    uint64
	notation format.Notation
	uint64   bool
	layout   Layout // 0 if none was asked for
	hashed   bool   // a new packed set gets the format of earlier releases; only tests ask for that
	replace  bool
	perm     fs.FileMode // of a new file; 0 for the usual
}

func newConfig(opts []Option) config {
	c := config{first: 1, Options: pager.Options{MemoryLimit: 1 << 30, LockTimeout: 30 * time.Second}}
	for _, opt := range opts {
		if opt != nil {
			opt(&c)
		}
	}
	return c
}

// First makes a new set's universe start at x and not at 1.
func First(x uint64) Option { return func(c *config) { c.first = x } }

// IPv4 records in a new set that its elements are IPv4 addresses, which the
// cdfile command then reads and prints in dotted form. All of IPv4 is
// Create(path, 1<<32, First(0), IPv4()). For IPv6 as well, see [IP].
func IPv4() Option { return func(c *config) { c.notation = format.IPv4 } }

// Uint64 gives a new set the universe 0 … 2^64-1, which is always packed. Its
// size does not fit a uint64, so it is given as 0: Create(path, 0, Uint64()).
func Uint64() Option { return func(c *config) { c.uint64 = true } }

// Packed stores a new set or a copy in the [PackedLayout].
func Packed() Option { return func(c *config) { c.layout = PackedLayout } }

// Direct stores a copy in the [DirectLayout], which is the default for a new set.
func Direct() Option { return func(c *config) { c.layout = DirectLayout } }

// Replace lets a new set take the place of an existing file, atomically. The new file
// gets the old one's permissions, and its owner too if the process may set that. If
// the path is a symbolic link, the file that it points to is replaced.
func Replace() Option { return func(c *config) { c.replace = true } }

// ReadOnly opens a set without ever writing to the file, not even to recover from a
// crash. The Set still sees the last commit.
//
// In one rare case it sees a change that is not yet durable: if the writer was killed
// during the last sync of that commit, and no other writer has used the file since.
func ReadOnly() Option { return func(c *config) { c.ReadOnly = true } }

// LockTimeout bounds the whole time that one call waits for other transactions.
// The default is 30 seconds; with 0 or less, nothing waits.
func LockTimeout(d time.Duration) Option { return func(c *config) { c.LockTimeout = max(d, 0) } }

// OnWait sets a function that is called once a call has waited a tenth of a second for
// other transactions, as for a message to the user. fn must not use the set.
func OnWait(fn func()) Option { return func(c *config) { c.OnWait = fn } }

// MemoryLimit bounds the memory in which a transaction keeps the pages that it has
// changed. The default is 1 GiB, and the least is 64 KiB. A transaction that exceeds
// the limit stays atomic: it writes pages to the file before its commit, and calls of
// [Set.View] wait from then until it ends.
//
// Other work is held to shares of the limit, on top of those pages. Each sort or
// [Load] takes an eighth and then uses a temporary file; together they take up to
// half, or a few MiB if that is more. The index for seeks in a direct set takes up to
// half. A reader that has to consult the journal of an unfinished commit keeps to the
// limit too, and may use a temporary file.
func MemoryLimit(bytes int64) Option { return func(c *config) { c.MemoryLimit = max(bytes, 64<<10) } }

// NoSync commits without waiting for the disk. It gives up safety against a
// power cut or a crash of the system, which may then damage the whole set, old
// members too. Commits stay atomic and survive the death of the process.
func NoSync() Option { return func(c *config) { c.NoSync = true } }

// InPlace makes transactions write straight into the mapped file, with no buffers and
// no journal, which suits scratch sets. It gives up atomicity: once a transaction has
// begun to write, a crash, an error or a panic cannot be rolled back, and the set
// fails with [ErrInterrupted] until it is cleared or repaired. Readers wait from the
// first write until the transaction ends.
//
// It can also take more disk. If another Set or program has made Linux cache the file
// in huge pages, changing one bit writes up to 2 MiB, and fills the file's holes
// there. [Set.Compact] frees them again.
func InPlace() Option { return func(c *config) { c.InPlace = true } }

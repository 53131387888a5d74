// Package lock keeps the transactions on a file apart, across goroutines and
// processes, and bounds how long they wait. It does not read the file.
package lock

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

var (
	ErrClosed  = errors.New("the set or transaction is closed")
	ErrNested  = errors.New("this goroutine is already in a transaction on the set")
	ErrTimeout = errors.New("timed out waiting for a lock")
)

// The file's locks. A writer takes the first four in this order. Those and
// pleaLock keep transactions apart, and every release takes them. The last two
// only spare others a wait, so a program may leave them out.
const (
	queueLock  osfile.Lock = iota // held by the next writer, so that the previous one cannot cut in
	writerLock                    // held for a whole write transaction
	gateLock                      // held by a writer to keep new readers out
	bodyLock                      // shared by readers; exclusive while the body changes
	pleaLock                      // shared by readers that have waited long; a writer lets them go first
	commitLock                    // held by a live writer whose journal lock-free readers may use

	earlyLock = bodyLock + osfile.Twin // shared by the readers that came in while the gate was open
)

// A File has the system's locks. [osfile.File] documents the methods.
type File interface {
	TryLock(l osfile.Lock, exclusive bool) (bool, error)
	Unlock(l osfile.Lock) error
	Taken(l osfile.Lock) (bool, error)
	HeldExclusively(l osfile.Lock) (bool, error)
}

// Locks shares one descriptor's file locks among goroutines.
type Locks struct {
	file       File
	timeout    time.Duration
	onWait     func()
	turn       chan struct{} // is full while a goroutine is the writer
	candidates atomic.Int32  // how many goroutines are in BecomeWriter
	closed     atomic.Bool   // nobody else may enter
	committing atomic.Bool   // the writer holds commitLock

	mu        sync.Mutex         // guards the fields below, and the shared locks
	inside    map[goroutine]Role // the goroutines that have entered, which Close waits for
	readers   int                // how many share bodyLock
	early     int                // how many share earlyLock
	pleading  int                // how many share pleaLock
	excluding bool               // the writer wants or has bodyLock
	excluded  bool               // the writer has bodyLock
	openAt    time.Time          // when the gate was last seen to be open
	stalledAt time.Time          // when a writer was first seen waiting for early readers
}

// New returns the locks of a file. The timeout bounds each [Wait], and onWait,
// if it is not nil, is called for one that has become long.
func New(file File, timeout time.Duration, onWait func()) *Locks {
	return &Locks{file: file, timeout: timeout, onWait: onWait, turn: make(chan struct{}, 1), inside: map[goroutine]Role{}}
}

// Releasing a lock that we hold does not fail, and could not change the outcome
// of a transaction if it did, so the methods that release return nothing.
func (l *Locks) release(lock osfile.Lock) { _ = l.file.Unlock(lock) }

package pager

import (
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// The file's locks, in the order in which a writer takes them. Other releases
// share the file through the same ones.
const (
	queueLock  osfile.Lock = iota // held by the next writer, so the last cannot cut in
	writerLock                    // held for a whole write transaction
	gateLock                      // held by a writer to keep new readers out
	bodyLock                      // shared by readers; exclusive while the body changes
	pleaLock                      // shared by readers that have waited long; a writer lets them go first
)

// locks shares one descriptor's file locks among goroutines.
type locks struct {
	file File
	turn chan struct{} // holds a token while a goroutine is the writer

	mu        sync.Mutex         // guards the fields below, and the shared locks
	inside    map[goroutine]role // who is in a transaction, or waiting to be
	readers   int                // how many share bodyLock
	pleading  int                // how many share pleaLock
	excluding bool               // the writer wants or has bodyLock
	closed    bool
}

type role uint8

const (
	outside role = iota
	reading
	writing
)

func (l *locks) init(file File) {
	l.file, l.turn, l.inside = file, make(chan struct{}, 1), map[goroutine]role{}
}

// enter registers a transaction of goroutine g. The only nesting that cannot
// deadlock is a read inside a read, which needs no lock and no leave.
func (l *locks) enter(g goroutine, r role) (nested bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch outer := l.inside[g]; {
	case outer == reading && r == reading:
		return true, nil
	case outer != outside:
		return false, ErrNested
	case l.closed:
		return false, ErrClosed
	}
	l.inside[g] = r
	return false, nil
}

func (l *locks) leave(g goroutine) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.inside, g)
}

// close refuses new transactions and waits for the others to end.
func (l *locks) close(w *waiter) (alreadyClosed bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.inside) > 0 && l.inside[currentGoroutine()] != outside {
		return false, ErrNested
	}
	if l.closed {
		return true, nil
	}
	l.closed = true
	l.mu.Unlock()
	err = w.until(func() (bool, error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.inside) == 0, nil
	})
	l.mu.Lock()
	l.closed = err == nil
	return false, err
}

func (l *locks) share(w *waiter) error {
	pleads := false
	defer func() {
		if pleads {
			l.leaveShared(pleaLock, &l.pleading)
		}
	}()
	return w.until(func() (bool, error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if !pleads && w.waited() > longWait {
			pleads, _ = l.joinShared(pleaLock, &l.pleading) // it only helps
		}
		if l.excluding {
			return false, nil
		}
		if taken, err := l.file.Taken(gateLock); taken || err != nil {
			return false, err
		}
		return l.joinShared(bodyLock, &l.readers)
	})
}

// joinShared needs l.mu.
func (l *locks) joinShared(lock osfile.Lock, holders *int) (bool, error) {
	if *holders == 0 {
		if ok, err := l.file.TryLock(lock, false); !ok {
			return false, err
		}
	}
	*holders++
	return true, nil
}

// Releasing a lock that we hold does not fail, and could not change the outcome
// of a transaction if it did, so the methods that release return nothing.
func (l *locks) release(lock osfile.Lock) { _ = l.file.Unlock(lock) }

func (l *locks) unshare() { l.leaveShared(bodyLock, &l.readers) }

func (l *locks) leaveShared(lock osfile.Lock, holders *int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if *holders--; *holders == 0 {
		l.release(lock)
	}
}

func (l *locks) take(w *waiter, lock osfile.Lock) error {
	return w.until(func() (bool, error) { return l.file.TryLock(lock, true) })
}

func (l *locks) becomeWriter(w *waiter) error {
	if err := w.send(l.turn); err != nil {
		return err
	}
	err := l.take(w, queueLock)
	if err == nil {
		err = l.take(w, writerLock)
		l.release(queueLock)
	}
	if err != nil {
		<-l.turn
	}
	return err
}

func (l *locks) resignWriter() {
	l.release(writerLock)
	<-l.turn
}

// exclude keeps new readers out and waits for the others. Only the writer may
// call it.
func (l *locks) exclude(w *waiter) error {
	// Readers poll, so they would miss the short gaps between commits.
	courtesy := waiter{timeout: longWait}
	_ = courtesy.until(func() (bool, error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.pleading > 0 {
			return false, nil
		}
		taken, err := l.file.Taken(pleaLock)
		return !taken, err
	})
	l.setExcluding(true)
	if err := l.take(w, gateLock); err != nil {
		l.setExcluding(false)
		return err
	}
	err := w.until(func() (bool, error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.readers > 0 {
			return false, nil
		}
		return l.file.TryLock(bodyLock, true)
	})
	if err != nil {
		l.openGate()
	}
	return err
}

func (l *locks) readmit() {
	l.release(bodyLock)
	l.openGate()
}

func (l *locks) openGate() {
	l.release(gateLock)
	l.setExcluding(false)
}

func (l *locks) setExcluding(excluding bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.excluding = excluding
}

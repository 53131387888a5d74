package lock

import (
	"time"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

const (
	// stalledGate is how long a writer must have been waiting for earlier readers
	// before new readers may pass its gate. Short reads end sooner than this, so the
	// writer is behind a slow one, and holding back new readers would not help it.
	stalledGate = time.Millisecond
	// gateRecheck is how long readers assume that an open gate is still open, which
	// saves short reads a system call each. The gate only keeps a writer from
	// starving, so a wrong assumption just delays a writer by this much.
	gateRecheck = time.Millisecond
)

// A Share is one reader's hold on the body.
type Share struct {
	early bool // the reader came while the gate was open, and shares earlyLock
}

// Share lets a reader in. The body does not change until Unshare.
func (l *Locks) Share(wait *Wait) (share Share, err error) {
	pleads, spentBefore := false, wait.spent
	defer func() {
		if pleads {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.leaveShared(pleaLock, &l.pleading)
		}
	}()
	err = l.poll(wait, func() (ok bool, err error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if !pleads && wait.spent-spentBefore > longWait {
			pleads, _ = l.joinShared(pleaLock, &l.pleading) // a failure only makes this reader wait longer
		}
		share, ok, err = l.tryShare()
		return ok, err
	})
	return share, err
}

// Unshare undoes Share.
func (l *Locks) Unshare(share Share) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if share.early && l.readers == 1 {
		l.release(bodyLock + osfile.WithTwin)
		l.readers, l.early = 0, 0
		return
	}
	if share.early {
		l.leaveShared(earlyLock, &l.early)
	}
	l.leaveShared(bodyLock, &l.readers)
}

// The methods below need l.mu.

func (l *Locks) tryShare() (share Share, ok bool, err error) {
	shut, err := l.gateIsShut()
	if err != nil || shut && !l.writerIsStalled() {
		return Share{}, false, err
	}
	if !shut && l.readers == 0 {
		// One system call takes bodyLock and earlyLock. If it fails, each is tried below.
		both, _ := l.file.TryLock(bodyLock+osfile.WithTwin, false)
		if both {
			l.readers, l.early = 1, 1
			return Share{early: true}, true, nil
		}
	}
	ok, err = l.joinShared(bodyLock, &l.readers)
	if ok && !shut {
		share.early, _ = l.joinShared(earlyLock, &l.early) // a failure only keeps later readers from passing the gate
	}
	return share, ok, err
}

// gateIsShut reports whether a writer, in any process, wants or has bodyLock. The
// answer may be up to gateRecheck old.
func (l *Locks) gateIsShut() (bool, error) {
	if l.excluding || time.Since(l.openAt) < gateRecheck {
		return l.excluding, nil
	}
	shut, err := l.file.HeldExclusively(gateLock)
	if !shut && err == nil {
		l.openAt, l.stalledAt = time.Now(), time.Time{}
	}
	return shut, err
}

// writerIsStalled reports whether the writer at the gate is held up by readers
// that came before it. New readers may pass the gate meanwhile. They do not take
// earlyLock, so the passing ends when the early readers have left, and the writer
// cannot starve.
func (l *Locks) writerIsStalled() bool {
	stalled := l.early > 0
	if !stalled && !l.excluded {
		stalled, _ = l.file.Taken(earlyLock)
	}
	if !stalled {
		l.stalledAt = time.Time{}
		return false
	}
	if l.stalledAt.IsZero() {
		l.stalledAt = time.Now()
	}
	return time.Since(l.stalledAt) >= stalledGate
}

// joinShared counts one more goroutine as holding a shared file lock. They all use
// one descriptor, so only the first takes the lock, and only the last releases it.
func (l *Locks) joinShared(lock osfile.Lock, holders *int) (bool, error) {
	if *holders == 0 {
		if ok, err := l.file.TryLock(lock, false); !ok {
			return false, err
		}
	}
	*holders++
	return true, nil
}

func (l *Locks) leaveShared(lock osfile.Lock, holders *int) {
	*holders--
	if *holders == 0 {
		l.release(lock)
	}
}

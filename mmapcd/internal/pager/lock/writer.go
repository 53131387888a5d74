package lock

import (
	"time"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// commitLockWait is how long a writer tries for commitLock. No other writer can hold
// it then, but on Windows a reader that probes the lock takes it for an instant.
// The lock only spares readers a wait, so it is not worth delaying a commit for.
const commitLockWait = 2 * time.Millisecond

func (l *Locks) take(wait *Wait, lock osfile.Lock) error {
	return l.poll(wait, func() (bool, error) { return l.file.TryLock(lock, true) })
}

// BecomeWriter waits until the calling goroutine is the only writer of the file.
// Writers take turns. Readers are not affected.
func (l *Locks) BecomeWriter(wait *Wait) error {
	l.candidates.Add(1)
	defer l.candidates.Add(-1)
	if err := l.exchange(wait, l.turn, nil); err != nil {
		return err
	}
	done := false
	defer unlessDone(&done, func() { <-l.turn })
	if err := l.take(wait, queueLock); err != nil {
		return err
	}
	defer l.release(queueLock)
	err := l.take(wait, writerLock)
	done = err == nil
	return err
}

// WritersWait reports whether anyone is waiting in BecomeWriter. Only the writer may call it.
func (l *Locks) WritersWait() bool {
	if l.candidates.Load() > 0 {
		return true
	}
	queued, _ := l.file.HeldExclusively(queueLock) // on an error, the others only wait longer
	return queued
}

// ResignWriter undoes BecomeWriter.
func (l *Locks) ResignWriter() {
	l.release(writerLock)
	<-l.turn
}

// Exclude keeps new readers out, and waits for the current ones to leave. Only the
// writer may call it.
func (l *Locks) Exclude(wait *Wait) error {
	l.yieldToPleas(wait)
	done := false
	l.setExcluding(true)
	defer unlessDone(&done, func() { l.setExcluding(false) })
	if err := l.take(wait, gateLock); err != nil {
		return err
	}
	defer unlessDone(&done, func() { l.release(gateLock) })
	return l.poll(wait, func() (_ bool, err error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.readers == 0 {
			done, err = l.file.TryLock(bodyLock, true)
			l.excluded = done
		}
		return done, err
	})
}

// yieldToPleas waits, for at most longWait, until no reader holds pleaLock. Readers
// poll, so without this they could miss every short gap between a busy writer's commits.
func (l *Locks) yieldToPleas(wait *Wait) {
	giveUpAt := wait.spent + longWait
	_ = l.poll(wait, func() (bool, error) {
		if wait.spent > giveUpAt {
			return true, nil
		}
		pleading, err := l.anyPleads()
		return !pleading, err
	})
}

func (l *Locks) anyPleads() (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pleading > 0 {
		return true, nil
	}
	return l.file.Taken(pleaLock)
}

// ReadersWait reports whether any reader has been kept out for longWait.
func (l *Locks) ReadersWait() bool {
	pleading, _ := l.anyPleads() // on an error, they only wait longer
	return pleading
}

// Readmit undoes Exclude.
func (l *Locks) Readmit() {
	l.release(bodyLock)
	l.release(gateLock)
	l.setExcluding(false)
}

func (l *Locks) setExcluding(excluding bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.excluding, l.excluded, l.stalledAt = excluding, false, time.Time{}
}

// AnnounceCommit takes commitLock, which tells lock-free readers that the journal's
// writer is alive and keeps its records in order. If the lock cannot be had, those
// readers wait for the commit, as they do for a program that does not know this lock.
func (l *Locks) AnnounceCommit() {
	err := l.take(atMost(commitLockWait), commitLock)
	l.committing.Store(err == nil)
}

// EndCommit undoes AnnounceCommit, if there was one.
func (l *Locks) EndCommit() {
	if l.committing.Swap(false) {
		l.release(commitLock)
	}
}

// CommitUnderWay reports whether a writer that has announced its commit, in any
// process, is still at work.
func (l *Locks) CommitUnderWay() bool {
	if l.committing.Load() {
		return true
	}
	held, _ := l.file.HeldExclusively(commitLock) // on an error, readers take the lock
	return held
}

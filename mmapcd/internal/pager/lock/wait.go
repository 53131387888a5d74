package lock

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// firstPause is the sleep after a file lock is first refused. It is about as long
	// as a small commit without syncs. Each further sleep is twice the one before.
	firstPause = 20 * time.Microsecond
	// maxPause bounds the sleep between two tries, and so how late a waiter notices
	// that a lock is free. A long wait then costs 500 tries a second.
	maxPause = 2 * time.Millisecond
	// longWait is how long a reader waits before it takes pleaLock, and also the
	// longest that a writer holds back for such readers. It spans ten of the longest
	// sleeps, so every reader that is still running gets to try in that time.
	longWait = 10 * maxPause
	// quietWait is how long a call waits before onWait is told. It is longer than the
	// wait behind an ordinary commit, so that users hear only of unusual ones.
	quietWait = 100 * time.Millisecond
)

// A Wait adds up the time that one call spends waiting, for any lock on any
// file, so that the lock timeout bounds the whole. It is for one goroutine.
type Wait struct {
	// Context, if set, ends the wait early, and keeps a writer from committing.
	Context context.Context
	// Instead, if set, is called whenever a file lock is refused, to try the work
	// without the lock. If it returns true the work is done, and the wait ends with
	// an error that the caller should ignore.
	Instead func() bool

	spent   time.Duration
	noticed bool           // onWait has been called
	limit   *time.Duration // if set, replaces the timeout of the Locks
}

var errNeedless = errors.New("the lock is no longer needed")

// NoWait returns a Wait that fails where it would have to wait.
func NoWait() *Wait { return atMost(0) }

func atMost(limit time.Duration) *Wait { return &Wait{limit: &limit} }

// Cancelled returns the error of the context, if it is done.
func (w *Wait) Cancelled() error {
	if w.Context == nil {
		return nil
	}
	return w.Context.Err()
}

// Await receives from a channel, and waits for that as it would for a lock.
func (l *Locks) Await(wait *Wait, signal <-chan struct{}) error { return l.exchange(wait, nil, signal) }

// poll calls try until it succeeds or fails, or the time is up. File locks are
// polled, because a blocking request cannot be cancelled.
func (l *Locks) poll(wait *Wait, try func() (bool, error)) error {
	for pause := firstPause; ; pause = min(2*pause, maxPause) {
		if ok, err := try(); ok || err != nil {
			return err
		}
		if wait.Instead != nil && wait.Instead() {
			return errNeedless
		}
		if _, err := l.block(wait, pause, nil, nil); err != nil {
			return err
		}
	}
}

// exchange waits until it can send to one channel or receive from the other, or the
// time is up. Either channel may be nil. Goroutines are served in the order of arrival.
func (l *Locks) exchange(wait *Wait, send chan<- struct{}, receive <-chan struct{}) error {
	select {
	case send <- struct{}{}:
		return nil
	case <-receive:
		return nil
	default:
	}
	for {
		if ok, err := l.block(wait, l.timeout, send, receive); ok || err != nil {
			return err
		}
	}
}

// block sleeps for at most a pause, and adds the time to the Wait. It wakes early,
// and returns true, if it can send or receive. It calls onWait when that is due.
func (l *Locks) block(wait *Wait, pause time.Duration, send chan<- struct{}, receive <-chan struct{}) (bool, error) {
	timeout := l.timeout
	if wait.limit != nil {
		timeout = *wait.limit
	}
	if l.onWait != nil && !wait.noticed {
		if wait.spent >= quietWait {
			wait.noticed = true
			l.onWait()
		} else {
			pause = min(pause, quietWait-wait.spent)
		}
	}
	if wait.spent >= timeout {
		return false, l.timedOut(timeout)
	}
	var cancel <-chan struct{}
	if wait.Context != nil {
		cancel = wait.Context.Done()
	}
	start, timer := time.Now(), time.NewTimer(min(pause, timeout-wait.spent))
	defer func() {
		timer.Stop()
		wait.spent += time.Since(start)
	}()
	select {
	case send <- struct{}{}:
		return true, nil
	case <-receive:
		return true, nil
	case <-cancel:
		return false, wait.Cancelled()
	case <-timer.C:
		return false, nil
	}
}

func (l *Locks) timedOut(timeout time.Duration) error {
	if l.readerIsInTheWay() {
		return fmt.Errorf("%w after %v: a reader holds it, which it would not if it read a Snapshot", ErrTimeout, timeout)
	}
	return fmt.Errorf("%w after %v: another transaction holds it", ErrTimeout, timeout)
}

// readerIsInTheWay reports whether Close or a writer is waiting for a reader.
// Whoever waits behind that writer is then waiting for the reader too.
func (l *Locks) readerIsInTheWay() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.excluding {
		return !l.excluded
	}
	if l.closed.Load() && l.readers > 0 {
		return true
	}
	shut, _ := l.file.HeldExclusively(gateLock)
	changing, _ := l.file.HeldExclusively(bodyLock)
	return shut && !changing
}

// unlessDone calls undo unless *done is set. It is deferred around a wait, to release
// what was taken before if the wait fails or onWait panics.
func unlessDone(done *bool, undo func()) {
	if !*done {
		undo()
	}
}

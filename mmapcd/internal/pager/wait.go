package pager

import (
	"fmt"
	"time"
)

const (
	firstPause = 20 * time.Microsecond
	maxPause   = 2 * time.Millisecond
	// longWait is many polls: enough for any waiter to have had its chance.
	longWait = 20 * time.Millisecond
	// quietWait is longer than the waits behind ordinary commits.
	quietWait = 100 * time.Millisecond
)

// A waiter spends one lock timeout. File locks are polled, because a blocking
// request cannot be cancelled. The zero waiter does not wait.
type waiter struct {
	timeout time.Duration
	onWait  func()
	start   time.Time
}

func (p *Pager) waiter() *waiter {
	return &waiter{timeout: p.options.LockTimeout, onWait: p.options.OnWait}
}

func (w *waiter) waited() time.Duration {
	if w.start.IsZero() {
		return 0
	}
	return time.Since(w.start)
}

// remaining returns how long the caller may sleep before it must ask again.
func (w *waiter) remaining() (time.Duration, error) {
	if w.start.IsZero() {
		w.start = time.Now()
	}
	waited := w.waited()
	if waited >= quietWait && w.onWait != nil {
		w.onWait()
		w.onWait = nil
	}
	if waited >= w.timeout {
		return 0, fmt.Errorf("%w after %v: another transaction holds it", ErrLockTimeout, w.timeout)
	}
	if w.onWait == nil {
		return w.timeout - waited, nil
	}
	return min(w.timeout-waited, quietWait), nil
}

// until calls try until it succeeds or fails, or the time is up.
func (w *waiter) until(try func() (bool, error)) error {
	for pause := firstPause; ; pause = min(2*pause, maxPause) {
		if ok, err := try(); ok || err != nil {
			return err
		}
		remaining, err := w.remaining()
		if err != nil {
			return err
		}
		time.Sleep(min(pause, remaining))
	}
}

// send puts a token into a channel, in turn with other senders.
func (w *waiter) send(ch chan<- struct{}) error {
	select {
	case ch <- struct{}{}:
		return nil
	default:
	}
	for {
		remaining, err := w.remaining()
		if err != nil {
			return err
		}
		select {
		case ch <- struct{}{}:
			return nil
		case <-time.After(remaining):
		}
	}
}

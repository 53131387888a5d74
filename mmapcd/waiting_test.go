package mmapcd

import (
	"context"
	"errors"
	"iter"
	"testing"
	"time"
)

// holdSpilled keeps a transaction open that has locked readers out, and then rolls back.
func holdSpilled(s *Set, d time.Duration) <-chan error {
	return start(func() error {
		err := s.Update(func(tx *Tx) error {
			for _, x := range strided(1, 1<<16, 40) {
				_, _ = tx.Insert(x) // Update reports any error
			}
			time.Sleep(d)
			return errAbort
		})
		if errors.Is(err, errAbort) {
			return nil
		}
		return err
	})
}

// A blockedCall has to wait at one of the places where a call can.
type blockedCall struct {
	hold func(*Set, time.Duration) <-chan error
	call func(context.Context, *Set) error
}

func insertWithContext(ctx context.Context, s *Set) error {
	return s.UpdateContext(ctx, func(tx *Tx) error { return errorOf(tx.Insert(7)) })
}

var blockedCalls = map[string]blockedCall{
	"a writer behind a writer": {holdUpdate, insertWithContext},
	"a writer behind a reader": {holdView, insertWithContext},
	"a reader behind a writer": {holdSpilled, func(ctx context.Context, s *Set) error {
		return s.ViewContext(ctx, func(*ReadTx) error { return nil })
	}},
}

// whileBlocked runs each blocked call behind a transaction of the same handle and
// of another. It must fail after some time, and leave no lock or change behind.
func whileBlocked(t *testing.T, in, option Option, deadline, after time.Duration, want error) {
	for name, c := range blockedCalls {
		s := createSet(t, 1<<22, in, spillAlways, NoSync(), option)
		impatient := openSet(t, s.path, spillAlways, NoSync(), LockTimeout(0))
		for _, holder := range []*Set{s, impatient} {
			began, held := time.Now(), c.hold(holder, 2*time.Second)
			ctx, cancel := context.WithTimeout(t.Context(), deadline)
			wantError(t, <-start(func() error { return c.call(ctx, s) }), want)
			cancel()
			equal(t, name+" waits", time.Since(began), after)
			must(t, <-held)
			wantMembers(t, impatient)
			must(t, errors.Join(impatient.Clear(), s.Clear(), s.Check()))
		}
	}
}

func TestContextEndsAWait(t *testing.T) {
	onFakeClock(t, func(t *testing.T, in Option) {
		whileBlocked(t, in, nil, time.Second, time.Second, context.DeadlineExceeded)
	})
}

func TestLockTimeoutEndsAWait(t *testing.T) {
	onFakeClock(t, func(t *testing.T, in Option) {
		whileBlocked(t, in, LockTimeout(time.Second), time.Hour, time.Second, ErrLockTimeout)
	})
}

func TestOnWaitPanicLeaksNoLock(t *testing.T) {
	onFakeClock(t, func(t *testing.T, in Option) {
		whileBlocked(t, in, OnWait(func() { panic(errAbort) }), time.Hour, 100*time.Millisecond, errPanicked)
	})
}

func TestCloseThatGivesUpLeavesTheSetOpen(t *testing.T) {
	onFakeClock(t, func(t *testing.T, in Option) {
		for want, option := range map[error]Option{ErrLockTimeout: LockTimeout(time.Millisecond), errPanicked: OnWait(func() { panic(errAbort) })} {
			s := createSet(t, 1000, in, option)
			held := holdView(s, time.Second)
			wantError(t, <-start(s.Close), want)
			must(t, <-held)
			insert(t, s, 1)
		}
	})
}

// A pulled iterator runs on a goroutine of its own, so its View looks like another's.
func TestNestingAcrossAPullEndsInATimeout(t *testing.T) {
	onFakeClock(t, func(t *testing.T, in Option) {
		s := createSet(t, 1000, in)
		next, stop := iter.Pull(func(yield func(uint64) bool) {
			must(t, s.View(func(r *ReadTx) error {
				yield(r.Len())
				return nil
			}))
		})
		next()
		wantError(t, errorOf(s.Insert(1)), ErrLockTimeout)
		stop()
		insert(t, s, 1)
	})
}

func TestContextRollsBack(t *testing.T) { onCurrentLayouts(t, testContextRollsBack) }

func testContextRollsBack(t *testing.T, in Option) {
	added := strided(1, 1<<16, 40)
	cancelling := func(s *Set) (context.Context, error) {
		ctx, cancel := context.WithCancel(t.Context())
		return ctx, s.UpdateContext(ctx, func(tx *Tx) error { defer cancel(); return errorOf(tx.InsertMany(added)) })
	}
	for _, option := range []Option{nil, spillAlways} {
		s := createSet(t, 1<<22, in, option)
		ctx, err := cancelling(s)
		wantError(t, err, context.Canceled)
		wantMembers(t, s)
		wantError(t, s.ViewContext(ctx, func(*ReadTx) error { return errAbort }), context.Canceled)
		wantError(t, s.UpdateContext(ctx, func(*Tx) error { return errAbort }), context.Canceled)
	}
	inPlace := createSet(t, 1<<22, in, InPlace())
	must(t, errorOf(cancelling(inPlace)))
	wantMembers(t, inPlace, added...)
}

func TestLockTimeoutBoundsTheWholeCall(t *testing.T) {
	onFakeClock(t, testLockTimeoutBoundsTheWholeCall)
}

func testLockTimeoutBoundsTheWholeCall(t *testing.T, in Option) {
	notices := 0
	s := createSet(t, 1<<22, in, LockTimeout(time.Second), OnWait(func() { notices++ }))
	source := createSet(t, 1<<22, in, LockTimeout(time.Second))
	insert(t, source, 1)
	other, otherSource := openSet(t, s.path), openSet(t, source.path, spillAlways)
	for name, c := range map[string]struct {
		hold func() <-chan error
		call func() error
	}{
		"a writer and then a reader": {func() <-chan error { return holdView(other, 1800*time.Millisecond) }, s.Clear},
		"two files":                  {func() <-chan error { return holdSpilled(otherSource, 1800*time.Millisecond) }, func() error { return s.Union(source) }},
	} {
		insert(t, s, 5)
		began, first, second := time.Now(), holdUpdate(other, 900*time.Millisecond), c.hold()
		wantError(t, c.call(), ErrLockTimeout)
		equal(t, name, time.Since(began), time.Second)
		must(t, errors.Join(<-first, <-second))
	}
	atMost(t, "notices", uint64(notices), 2)
}

func TestShortViewsPassAStalledWriter(t *testing.T) { onFakeClock(t, testShortViewsPassAStalledWriter) }

func testShortViewsPassAStalledWriter(t *testing.T, in Option) {
	const long, short, slack = 300 * time.Millisecond, 30 * time.Millisecond, 10 * time.Millisecond
	s := createSet(t, 1000, in, NoSync())
	a, b := openSet(t, s.path, NoSync()), openSet(t, s.path, NoSync())
	for n, handles := range [][3]*Set{{s, s, s}, {s, a, b}, {s, s, b}, {s, a, a}, {s, a, s}} {
		writer, slow, quick := handles[0], handles[1], handles[2]
		began, held := time.Now(), holdView(slow, long)
		var committed time.Duration
		written := start(func() error {
			defer func() { committed = time.Since(began) }()
			return errorOf(writer.Insert(uint64(1 + n)))
		})
		// The short readers overlap, so there is never a moment without one.
		var views []<-chan error
		for time.Since(began) < 2*long {
			asked := time.Since(began)
			views = append(views, start(func() error {
				return quick.View(func(*ReadTx) error {
					if waited := time.Since(began) - asked; waited > slack && asked < long-slack {
						return errors.New("a short reader has waited for the long one")
					}
					time.Sleep(short)
					return nil
				})
			}))
			time.Sleep(short / 2)
		}
		for _, call := range append(views, held, written) {
			must(t, <-call)
		}
		atMost(t, "time until the commit", uint64(committed), uint64(long+short+slack))
	}
	wantMembers(t, s, 1, 2, 3, 4, 5)
}

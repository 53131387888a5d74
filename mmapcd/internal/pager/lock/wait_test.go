package lock

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// These tests run on a fake clock, so every duration in them is exact.

// A contested file has locks that another process holds until some time.
type contested struct {
	heldUntil map[osfile.Lock]time.Time
	tries     map[osfile.Lock]int // calls that have tried or probed each lock
}

func heldFor(d time.Duration, locks ...osfile.Lock) *contested {
	f := &contested{map[osfile.Lock]time.Time{}, map[osfile.Lock]int{}}
	for _, l := range locks {
		f.heldUntil[l] = time.Now().Add(d)
	}
	return f
}

func (f *contested) Taken(l osfile.Lock) (bool, error) {
	l %= osfile.WithTwin
	f.tries[l]++
	return time.Now().Before(f.heldUntil[l]), nil
}

func (f *contested) TryLock(l osfile.Lock, _ bool) (bool, error) {
	taken, err := f.Taken(l)
	return !taken, err
}

func (f *contested) HeldExclusively(l osfile.Lock) (bool, error) { return f.Taken(l) }
func (f *contested) Unlock(osfile.Lock) error                    { return nil }

func wantDuration(t *testing.T, what string, least, most time.Duration, fn func() error) {
	t.Helper()
	began := time.Now()
	if err := fn(); err != nil {
		t.Fatal(err)
	}
	if took := time.Since(began); took < least || took > most {
		t.Errorf("%s has taken %v, want %v to %v", what, took, least, most)
	}
}

func read(l *Locks) error {
	share, err := l.Share(new(Wait))
	if err == nil {
		l.Unshare(share)
	}
	return err
}

func TestPollingIsPromptAndCheap(t *testing.T) {
	for _, c := range []struct {
		held, mostLate time.Duration
		mostTries      int
	}{
		{10 * time.Microsecond, 30 * time.Microsecond, 2},
		{time.Millisecond, time.Millisecond, 8},
		{time.Second, 2 * time.Millisecond, 520},
	} {
		synctest.Test(t, func(t *testing.T) {
			file := heldFor(c.held, writerLock)
			wantDuration(t, "the wait", c.held, c.held+c.mostLate, func() error { return New(file, time.Minute, nil).BecomeWriter(new(Wait)) })
			if tries := file.tries[writerLock]; tries > c.mostTries {
				t.Errorf("a wait of %v has tried the lock %d times", c.held, tries)
			}
		})
	}
}

func TestOnlyALongWaitIsNoticed(t *testing.T) {
	for held, want := range map[time.Duration]int{90 * time.Millisecond: 0, 110 * time.Millisecond: 1, time.Second: 1} {
		synctest.Test(t, func(t *testing.T) {
			notices := 0
			err := New(heldFor(held, writerLock), time.Minute, func() { notices++ }).BecomeWriter(new(Wait))
			if err != nil || notices != want {
				t.Errorf("a wait of %v gives %d notices, and the error %v", held, notices, err)
			}
		})
	}
}

func TestReaderPleadsOnlyAfterALongWait(t *testing.T) {
	for held, want := range map[time.Duration]int{10 * time.Millisecond: 0, 40 * time.Millisecond: 1} {
		synctest.Test(t, func(t *testing.T) {
			file := heldFor(held, gateLock, bodyLock)
			if err := read(New(file, time.Minute, nil)); err != nil || file.tries[pleaLock] != want {
				t.Errorf("a wait of %v gives %d pleas, and the error %v", held, file.tries[pleaLock], err)
			}
		})
	}
}

func TestWriterYieldsToAPleaOnlyForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(heldFor(time.Hour, pleaLock), time.Minute, nil)
		wantDuration(t, "yielding", 10*time.Millisecond, 40*time.Millisecond, func() error { return l.Exclude(new(Wait)) })
	})
}

func TestReaderPassesOnlyAStalledWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(heldFor(time.Hour, gateLock, earlyLock), time.Minute, nil)
		wantDuration(t, "passing", 800*time.Microsecond, 3*time.Millisecond, func() error { return read(l) })
	})
	synctest.Test(t, func(t *testing.T) {
		if err := read(New(heldFor(time.Hour, gateLock), time.Second, nil)); !errors.Is(err, ErrTimeout) {
			t.Errorf("a reader behind a writer that no early reader holds up gets the error %v", err)
		}
	})
}

func TestShortReadsSeldomProbeTheGate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := heldFor(0)
		l := New(file, time.Minute, nil)
		for range 1000 {
			if err := read(l); err != nil {
				t.Fatal(err)
			}
			time.Sleep(10 * time.Microsecond)
		}
		if probes := file.tries[gateLock]; probes < 5 || probes > 20 {
			t.Errorf("reads have probed the gate %d times in 10 ms", probes)
		}
	})
}

func TestCommitLockIsAwaitedOnlyBriefly(t *testing.T) {
	for held, want := range map[time.Duration]bool{time.Millisecond: true, time.Hour: false} {
		synctest.Test(t, func(t *testing.T) {
			l := New(heldFor(held, commitLock), time.Minute, nil)
			wantDuration(t, "announcing", 0, 4*time.Millisecond, func() error {
				l.AnnounceCommit()
				return nil
			})
			if l.committing.Load() != want {
				t.Errorf("with the lock held for %v, the commit is announced: %v", held, !want)
			}
		})
	}
}

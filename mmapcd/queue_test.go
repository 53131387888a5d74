package mmapcd

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// onFakeClock runs a test on both layouts with a clock that moves only while all
// its goroutines wait. So times are exact, and take none.
func onFakeClock(t *testing.T, test func(t *testing.T, in Option)) {
	onCurrentLayouts(t, func(t *testing.T, in Option) { synctest.Test(t, func(t *testing.T) { test(t, in) }) })
}

var errPanicked = errors.New("the call panicked")

// start runs a call on a goroutine of its own, until it ends or has to wait.
func start(call func() error) <-chan error {
	result := make(chan error, 1)
	go func() {
		err := errPanicked
		defer func() { _ = recover(); result <- err }()
		err = call()
	}()
	synctest.Wait()
	return result
}

func startInsert(s *Set, x uint64) <-chan error {
	return start(func() error { return errorOf(s.Insert(x)) })
}

// holdView and holdUpdate keep a transaction open for some time.
func holdView(s *Set, d time.Duration) <-chan error {
	return start(func() error { return s.View(func(*ReadTx) error { time.Sleep(d); return nil }) })
}

func holdUpdate(s *Set, d time.Duration) <-chan error {
	return start(func() error { return s.Update(func(*Tx) error { time.Sleep(d); return nil }) })
}

func TestOverlappingChangesShareACommit(t *testing.T) {
	onFakeClock(t, testOverlappingChangesShareACommit)
}

func testOverlappingChangesShareACommit(t *testing.T, in Option) {
	s, file := openWatched(t, closedSetIn(t, in, 1000, 500))
	syncs := 0
	file.before = func(step string) error {
		if step == "sync" {
			syncs++
			time.Sleep(time.Millisecond)
		}
		return nil
	}
	began := time.Now()
	lone := startInsert(s, 501)
	var calls []<-chan error
	var results [62]uint64
	for n := range 60 { // each element twice
		calls = append(calls, start(func() (err error) { results[n], err = s.Insert(uint64(1 + n/2)); return err }))
	}
	bad := start(func() error { return errorOf(s.Insert(900, 1001)) })
	calls = append(calls,
		start(func() (err error) { results[60], err = s.Delete(500, 501, 502); return err }),
		start(func() (err error) { results[61], _, err = s.Pop(); return err }))

	must(t, <-lone)
	equal(t, "time for the first call", time.Since(began), 2*time.Millisecond)
	for _, call := range calls {
		must(t, <-call)
		equal(t, "time for a later call", time.Since(began), 4*time.Millisecond)
	}
	wantError(t, <-bad, ErrOutOfRange)
	equal(t, "syncs", syncs, 4)
	equalLists(t, "results", results[:61], append(slices.Repeat([]uint64{1, 0}, 30), 2))
	wantMembers(t, s, slices.Delete(strided(1, 1, 30), int(results[61])-1, int(results[61]))...)
}

func TestFailedSharedCommitFailsEveryCaller(t *testing.T) {
	onFakeClock(t, testFailedSharedCommitFailsEveryCaller)
}

func testFailedSharedCommitFailsEveryCaller(t *testing.T, in Option) {
	s, file := openWatched(t, closedSetIn(t, in, 1000))
	file.before = failingSync(2)
	blocker := holdUpdate(s, time.Second)
	for _, call := range []<-chan error{startInsert(s, 1), startInsert(s, 2), startInsert(s, 3)} {
		wantError(t, <-call, errInjected)
	}
	must(t, <-blocker)
	insert(t, s, 4)
	wantMembers(t, s, 4)
}

func TestSharedCommitsSurvivePowerCuts(t *testing.T) {
	onFakeClock(t, testSharedCommitsSurvivePowerCuts)
}

func testSharedCommitsSurvivePowerCuts(t *testing.T, in Option) {
	for seed, options := range []pager.Options{pages(99), pages(2)} {
		disk, err := newSimulated(in, nil)
		must(t, err)
		options.LockTimeout = time.Hour
		s, err := openSimulated(disk, options)
		must(t, err)
		c, members := newCrashTest(uint64(seed)), model{}
		for round := range uint64(3) {
			old := members.digest()
			queued := make(chan bool)
			calls := []<-chan error{start(func() error { return s.Update(func(*Tx) error { <-queued; return nil }) })}
			for _, x := range strided(1+round, 30_000, 6) {
				members[x] = true
				calls = append(calls, startInsert(s, x))
			}
			crash := func(step string) error {
				synctest.Wait() // for any caller that has been let go
				allowed := []digest{members.digest(), old}
				if slices.ContainsFunc(calls[1:], func(call <-chan error) bool { return len(call) > 0 }) {
					allowed = allowed[:1]
				}
				for n := 0; n < 3 && changesDisk(step); n++ {
					c.examine(disk.PowerCut(c.rng), allowed, false)
				}
				return nil
			}
			disk.Before = crash
			close(queued)
			time.Sleep(time.Minute)
			must(t, crash("end"))
			disk.Before = nil
			for _, call := range calls {
				must(t, <-call)
			}
			must(t, c.failure)
		}
	}
}

func TestQueuedCallersTimeOutEachOnItsOwn(t *testing.T) {
	onFakeClock(t, testQueuedCallersTimeOutEachOnItsOwn)
}

func testQueuedCallersTimeOutEachOnItsOwn(t *testing.T, in Option) {
	// Behind a reader, the leader has made the changes of the others when it gives up.
	for _, hold := range []func(*Set, time.Duration) <-chan error{holdUpdate, holdView} {
		s := createSet(t, 1000, in, LockTimeout(time.Second), NoSync())
		other := openSet(t, s.path)
		began := time.Now()
		blockers := []<-chan error{hold(other, 1500*time.Millisecond), holdUpdate(s, 700*time.Millisecond)}
		var calls []<-chan error
		for x := range uint64(4) { // the last comes too late to be among them
			calls = append(calls, startInsert(s, 1+x))
			time.Sleep(300 * time.Millisecond)
		}
		wantError(t, <-calls[0], ErrLockTimeout)
		wantError(t, <-calls[1], ErrLockTimeout)
		equal(t, "the second gives up after", time.Since(began), 1300*time.Millisecond)
		must(t, errors.Join(<-calls[2], <-calls[3], <-blockers[0]))
		<-blockers[1]
		wantMembers(t, s, 3, 4)
	}
}

func TestQueuedCallerOutlivesItsTimeoutOnlyToCommit(t *testing.T) {
	onFakeClock(t, testQueuedCallerOutlivesItsTimeoutOnlyToCommit)
}

func testQueuedCallerOutlivesItsTimeoutOnlyToCommit(t *testing.T, in Option) {
	s, file := openWatched(t, closedSetIn(t, in, 1000), LockTimeout(time.Second))
	file.before = func(step string) error {
		if step == "sync" {
			time.Sleep(time.Minute)
		}
		return nil
	}
	calls := []<-chan error{holdUpdate(s, time.Millisecond), startInsert(s, 1), startInsert(s, 2)}
	time.Sleep(2 * time.Millisecond)
	wantError(t, <-startInsert(s, 3), ErrLockTimeout)
	for _, call := range calls {
		must(t, <-call)
	}
	wantMembers(t, s, 1, 2)
}

func TestCloseWaitsForCallsThatAreWaiting(t *testing.T) {
	onFakeClock(t, testCloseWaitsForCallsThatAreWaiting)
}

func testCloseWaitsForCallsThatAreWaiting(t *testing.T, in Option) {
	for _, hold := range []func(*Set, time.Duration) <-chan error{holdUpdate, holdView} {
		s := createSet(t, 1000, in, NoSync())
		calls := []<-chan error{hold(s, time.Second)}
		for x := range uint64(10) {
			calls = append(calls, startInsert(s, 1+x))
		}
		calls = append(calls, start(s.Compact), start(s.Close))
		wantError(t, errorOf(s.Insert(11)), ErrClosed)
		for _, call := range calls {
			must(t, <-call)
		}
		wantMembers(t, openSet(t, s.path), strided(1, 1, 10)...)
	}
	// One of the two orders waits for the other file before it has locked its own.
	a, b := closedSetIn(t, in, 1<<22, 1), closedSetIn(t, in, 1<<22, 2)
	for _, paths := range [][2]string{{a, b}, {b, a}} {
		s, source := openSet(t, paths[0], NoSync()), openSet(t, paths[1])
		held := holdSpilled(openSet(t, paths[1], spillAlways, NoSync()), time.Second)
		union := start(func() error { return s.Union(source) })
		must(t, errors.Join(s.Close(), <-union, <-held))
	}
}

func TestOnWaitPanicsInTheQueue(t *testing.T) { onFakeClock(t, testOnWaitPanicsInTheQueue) }

func testOnWaitPanicsInTheQueue(t *testing.T, in Option) {
	for victim := range 3 {
		// When OnWait is called, the leader is not yet the writer, or has made all three changes.
		for _, writerBusy := range []time.Duration{time.Second, 50 * time.Millisecond} {
			var notices atomic.Int32
			s := createSet(t, 1000, in, NoSync(), OnWait(func() {
				if int(notices.Add(1)) == victim+1 {
					panic(errAbort)
				}
			}))
			blockers := []<-chan error{holdView(s, time.Second), holdUpdate(s, writerBusy)}
			var calls []<-chan error
			for x := range uint64(3) {
				calls = append(calls, startInsert(s, 1+x))
				time.Sleep(time.Millisecond)
			}
			var want []uint64
			for n, call := range calls {
				err := <-call
				if n == victim {
					wantError(t, err, errPanicked)
				} else {
					must(t, err)
				}
				// The change must be settled by the time its caller has gone.
				if found, _ := s.Contains(uint64(1 + n)); found || n != victim {
					want = append(want, uint64(1+n))
				}
			}
			must(t, errors.Join(<-blockers[0], <-blockers[1]))
			wantMembers(t, s, want...)
		}
	}
}

package mmapcd

import (
	"errors"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cdfile/cdfile/format"
)

// inParallel runs work on several goroutines, and fails on their errors.
func inParallel(t *testing.T, n int, work func(worker int) error) {
	errs := make([]error, n)
	var wg sync.WaitGroup
	for worker := range n {
		wg.Go(func() { errs[worker] = work(worker) })
	}
	wg.Wait()
	must(t, errors.Join(errs...))
}

func TestUpdatesAreSerializable(t *testing.T) { onCurrentLayouts(t, testUpdatesAreSerializable) }

func testUpdatesAreSerializable(t *testing.T, in Option) {
	s := createSet(t, 1<<20, in, NoSync())
	handles := []*Set{s, s, s, openSet(t, s.path, NoSync()), openSet(t, s.path, NoSync(), spillAlways)}
	inParallel(t, len(handles), func(worker int) (err error) {
		for i := 0; i < 100 && err == nil; i++ {
			err = handles[worker].Update(func(tx *Tx) error { return errorOf(tx.Insert(1 + tx.Len()*1000)) })
		}
		return err
	})
	wantMembers(t, s, strided(1, 1000, 500)...)
}

func TestReadersSeeTheLastCommitWhileAWriterPrepares(t *testing.T) {
	onCurrentLayouts(t, testReadersSeeTheLastCommitWhileAWriterPrepares)
}

func testReadersSeeTheLastCommitWhileAWriterPrepares(t *testing.T, in Option) {
	s := createSet(t, 1000, in)
	idle := openSet(t, s.path, LockTimeout(0))
	insert(t, s, 1)
	must(t, s.Update(func(tx *Tx) error {
		must(t, errorOf(tx.Insert(2)))
		wantMembers(t, idle, 1)
		wantError(t, errorOf(idle.Insert(3)), ErrLockTimeout)
		return nil
	}))
	wantMembers(t, idle, 1, 2)
}

func TestLockWaitsEnd(t *testing.T) { onCurrentLayouts(t, testLockWaitsEnd) }

func testLockWaitsEnd(t *testing.T, in Option) {
	s := createSet(t, 1<<24, in, spillAlways)
	notices := 0
	other := openSet(t, s.path, LockTimeout(400*time.Millisecond), OnWait(func() { notices++ }))
	must(t, s.View(func(*ReadTx) error {
		wantError(t, errorOf(other.Insert(1)), ErrLockTimeout)
		return nil
	}))
	wantMembers(t, other)
	must(t, s.Update(func(tx *Tx) error {
		must(t, errors.Join(errorOf(tx.Insert(1)), errorOf(tx.Insert(1<<23)))) // spills
		wantError(t, other.Check(), ErrLockTimeout)
		return nil
	}))
	equal(t, "notices", notices, 2)
	wantMembers(t, other, 1, 1<<23)
}

func TestOverlappingReadersDoNotStarveAWriter(t *testing.T) {
	s := createSet(t, 1000)
	writers := []*Set{s, openSet(t, s.path)}
	inParallel(t, 8, func(worker int) (err error) {
		if worker < len(writers) {
			time.Sleep(20 * time.Millisecond)
			return errorOf(writers[worker].Insert(uint64(worker + 1)))
		}
		for seen := uint64(0); seen < 2 && err == nil; {
			err = s.View(func(r *ReadTx) error { seen = r.Len(); time.Sleep(5 * time.Millisecond); return nil })
		}
		return err
	})
	wantMembers(t, s, 1, 2)
}

func TestNesting(t *testing.T) { onCurrentLayouts(t, testNesting) }

func testNesting(t *testing.T, in Option) {
	s := createSet(t, 1000, in)
	must(t, s.View(func(*ReadTx) error {
		wantError(t, errorOf(s.Insert(1)), ErrNested)
		wantError(t, s.Close(), ErrNested)
		return s.Check()
	}))
	must(t, s.Update(func(tx *Tx) error {
		wantError(t, errorOf(s.Insert(1)), ErrNested)
		wantError(t, s.Check(), ErrNested)
		return errorOf(tx.Insert(2))
	}))
	wantMembers(t, s, 2)
}

func TestUseAfterTheEnd(t *testing.T) { onCurrentLayouts(t, testUseAfterTheEnd) }

func testUseAfterTheEnd(t *testing.T, in Option) {
	s := createSet(t, 1000, in)
	var kept *Tx
	must(t, s.Update(func(tx *Tx) error { kept = tx; return errorOf(tx.InsertRange(1, 600)) }))
	all, sorted := kept.All(), kept.Sorted()
	must(t, s.Close())

	for _, err := range []error{
		kept.Err(), errorOf(kept.Insert(1)), errorOf(kept.Delete(1)), errorOf(kept.Flip(1)), errorOf(kept.InsertMany([]uint64{1})),
		errorOf(kept.DeleteMany(nil)), errorOf(kept.InsertRange(1, 2)), errorOf(kept.DeleteRange(1, 2)), errorOf(kept.InsertWindow(1, 1)),
		errorOf(s.Contains(1)), errorOf(s.Len()), errorOf(s.Insert(1)), s.Clear(), s.Check(), s.Union(s), s.Copy(tempPath(t)),
	} {
		wantError(t, err, ErrClosed)
	}
	kept.Clear()
	found := []bool{true}
	kept.ContainsMany([]uint64{1}, found)
	equal(t, "found", found[0] || kept.Contains(1) || kept.Window(1) != 0, false)
	for _, got := range []answer{answerOf(kept.Pop()), answerOf(kept.Choice()), answerOf(kept.Max()), answerOf(kept.Absent()), answerOf(kept.NextAbsent(1)), answerOf(kept.Random(nil))} {
		equal(t, "answer", got, answer{})
	}
	equalLists(t, "members", slices.AppendSeq(slices.Collect(all), sorted), nil)
}

func TestBadArguments(t *testing.T) {
	s := createSet(t, 1000, nil)
	wantError(t, s.View(func(r *ReadTx) error { r.ContainsMany([]uint64{1}, nil); return nil }), ErrOutOfRange)
	wantError(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertRange(5, 4)) }), ErrOutOfRange)
	wantError(t, s.Union(nil), ErrClosed)
	wantError(t, openSet(t, s.path, ReadOnly(), InPlace()).Clear(), ErrReadOnly)
}

func TestCloseUnderReaders(t *testing.T) { onCurrentLayouts(t, testCloseUnderReaders) }

func testCloseUnderReaders(t *testing.T, in Option) {
	s := createSet(t, 1<<20, in)
	insert(t, s, 77)
	var started atomic.Int32
	inParallel(t, 4, func(worker int) error {
		if worker == 0 {
			for started.Load() < 3 {
				runtime.Gosched()
			}
			return s.Close()
		}
		for started.Add(1); ; {
			found, err := s.Contains(77)
			if err == nil && worker == 1 {
				err = s.Check()
			}
			if errors.Is(err, ErrClosed) {
				return nil
			} else if err != nil || !found {
				return errors.Join(err, errors.New("the member is missing"))
			}
		}
	})
}

// The header may vanish between any two instructions of a lock-free read, and
// only many tries find the narrow gaps. The race detector has one of its own.
func TestFileEmptiedDuringALockFreeRead(t *testing.T) {
	onCurrentLayouts(t, testFileEmptiedDuringALockFreeRead)
}

func testFileEmptiedDuringALockFreeRead(t *testing.T, in Option) {
	needFaultAddresses(t)
	contents := readFile(t, closedSetIn(t, in, 1000, 77))
	for range 200 {
		s := openSet(t, writeTemp(t, contents), ReadOnly())
		var warm atomic.Bool
		inParallel(t, 2, func(worker int) error {
			if worker == 0 {
				for !warm.Load() {
					runtime.Gosched()
				}
				return os.Truncate(s.path, 0)
			}
			defer warm.Store(true)
			for n := 0; ; n++ {
				if found, err := s.Contains(77); errors.Is(err, ErrTruncated) {
					return nil
				} else if !found {
					return errors.Join(err, errors.New("the member is missing"))
				}
				if n == 100 {
					warm.Store(true)
				}
			}
		})
	}
}

func TestPanicRollsBackAndPropagates(t *testing.T) {
	onCurrentLayouts(t, testPanicRollsBackAndPropagates)
}

func testPanicRollsBackAndPropagates(t *testing.T, in Option) {
	s := createSet(t, 1<<24, in, spillAlways)
	insert(t, s, 5)
	var missing *Stats
	for _, raise := range []func(){func() { panic(errAbort) }, func() { missing.Members++ }} {
		func() {
			defer func() { equal(t, "panicked", recover() != nil, true) }()
			_ = s.Update(func(tx *Tx) error {
				must(t, errorOf(tx.InsertMany(strided(1, 40_000, 400))))
				raise()
				return nil
			})
		}()
		wantMembers(t, s, 5)
	}
}

func TestFileReplacedOrRemoved(t *testing.T) { onCurrentLayouts(t, testFileReplacedOrRemoved) }

func testFileReplacedOrRemoved(t *testing.T, in Option) {
	needUnprotectedFiles(t)
	s := createSet(t, 1000, in)
	wantError(t, s.Update(func(tx *Tx) error {
		must(t, os.Rename(closedSetIn(t, in, 1000, 9), s.path))
		return errorOf(tx.Insert(1))
	}), ErrReplaced)
	wantError(t, errorOf(s.Contains(1)), ErrReplaced)

	next := openSet(t, s.path)
	wantMembers(t, next, 9)
	must(t, os.Remove(s.path))
	wantError(t, errorOf(next.Insert(1)), ErrReplaced)
	wantError(t, next.Check(), ErrReplaced)
}

func TestFileOverwrittenUnderAHandle(t *testing.T) {
	onCurrentLayouts(t, testFileOverwrittenUnderAHandle)
}

func testFileOverwrittenUnderAHandle(t *testing.T, in Option) {
	needUnprotectedFiles(t)
	s := openSet(t, closedSetIn(t, in, 1000, 1, 300))
	wantMembers(t, s, 1, 300)
	must(t, os.WriteFile(s.path, readFile(t, closedSetIn(t, in, 1000, 600)), 0o666))
	found, err := s.Contains(1)
	must(t, err)
	equal(t, "a member of the old file", found, false)

	larger := readFile(t, closedSetIn(t, in, 100_000, 7))
	must(t, os.WriteFile(s.path, larger, 0o666))
	wantError(t, errorOf(s.Contains(7)), ErrReplaced)
	wantError(t, errorOf(s.Insert(1)), ErrReplaced)
	must(t, s.Close())
	equalLists(t, "the new file", readFile(t, s.path), larger)
}

func TestRacingReplacements(t *testing.T) {
	path := closedSet(t, 1000)
	inParallel(t, 3, func(int) (err error) {
		for i := 0; i < 20 && err == nil; i++ {
			err = create(path, 1000, newConfig([]Option{Replace()}), nil)
		}
		return err
	})
	wantMembers(t, openSet(t, path))
}

func TestBusyWriterDoesNotStarveReaders(t *testing.T) {
	s := createSet(t, 1000, InPlace(), NoSync())
	readers := []*Set{s, openSet(t, s.path)}
	var finished atomic.Int32
	inParallel(t, 3, func(worker int) (err error) {
		if worker < len(readers) {
			defer finished.Add(1)
			time.Sleep(20 * time.Millisecond)
			return readers[worker].Check()
		}
		commits := 0
		for ; finished.Load() < 2 && err == nil; commits++ {
			err = s.Update(func(tx *Tx) error { tx.Clear(); time.Sleep(100 * time.Millisecond); return nil })
		}
		atMost(t, "commits before the readers got in", uint64(commits), 10)
		return err
	})
}

func TestTransactionLargerThanMemory(t *testing.T) {
	const n, limit = 1 << 26, 1 << 20
	s := createSet(t, n, MemoryLimit(limit))
	// Neighbouring cells differ in being occupied, which makes for long journals.
	old, added := strided(1, 512, n/512), strided(2, 768, n/768)
	insert(t, s, old...)
	for _, outcome := range []error{errAbort, nil} {
		wantMembers(t, s, old...)
		var before, during runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		wantError(t, s.Update(func(tx *Tx) error {
			must(t, errorOf(tx.InsertMany(added)))
			runtime.GC()
			runtime.ReadMemStats(&during)
			equal(t, "spilled", openSet(t, s.path, LockTimeout(0)).Check() != nil, true)
			return outcome
		}), outcome)
		atMost(t, "heap", during.HeapAlloc, before.HeapAlloc+4*limit)
		if !onWindows { // which cannot shorten a mapped file
			equal(t, "size", statsOf(t, s).FileSize, format.FileSize(n))
		}
	}
	wantMembers(t, s, slices.Sorted(slices.Values(slices.Concat(old, added)))...)
}

func TestAWriterLearnsThatOthersWait(t *testing.T) {
	s := createSet(t, 1000)
	for name, other := range map[string]*Set{"this handle": s, "another handle": openSet(t, s.path)} {
		done := make(chan error, 1)
		must(t, s.Update(func(tx *Tx) error {
			equal(t, "OthersWait before any does", tx.OthersWait(), false)
			go func() { done <- other.Update(func(*Tx) error { return nil }) }()
			awaitOthers(t, tx, done, name)
			return nil
		}))
		must(t, <-done)
	}
}

func TestAWriterThatHasSpilledLearnsThatReadersWait(t *testing.T) {
	s := createSet(t, 1<<30, spillAlways)
	for name, other := range map[string]*Set{"this handle": s, "another handle": openSet(t, s.path)} {
		done := make(chan error, 1)
		must(t, s.Update(func(tx *Tx) error {
			for x := uint64(1); !tx.Spilled(); x += 1 << 16 {
				must(t, errorOf(tx.Insert(x+tx.Len())))
			}
			equal(t, "OthersWait before any does", tx.OthersWait(), false)
			go func() { done <- other.View(func(*ReadTx) error { return nil }) }()
			awaitOthers(t, tx, done, name)
			return nil
		}))
		must(t, <-done)
	}
}

// awaitOthers fails if the one who should be waiting is done first.
func awaitOthers(t *testing.T, tx *Tx, done chan error, who string) {
	for !tx.OthersWait() {
		if len(done) > 0 {
			t.Fatalf("a transaction on %s was not noticed until it ended: %v", who, <-done)
		}
		time.Sleep(time.Millisecond)
	}
}

package mmapcd

import (
	"errors"
	"fmt"
	"math/bits"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// checkLookups compares Len, Choice and a few dozen calls of Contains with the
// sorted members. The others need not be members.
func checkLookups(s *Set, members []uint64, others ...uint64) error {
	isMember := func(x uint64) bool { _, found := slices.BinarySearch(members, x); return found }
	if n, err := s.Len(); err != nil || n != uint64(len(members)) {
		return fmt.Errorf("Len: got %d, %v, want %d", n, err, len(members))
	}
	if x, ok, err := s.Choice(); err != nil || ok != (len(members) > 0) || ok && !isMember(x) {
		return fmt.Errorf("Choice: got %d, %v, %v", x, ok, err)
	}
	for _, xs := range [][]uint64{members, others} {
		for at := 0; at < len(xs); at += 1 + len(xs)/12 {
			if found, err := s.Contains(xs[at]); err != nil || found != isMember(xs[at]) {
				return fmt.Errorf("Contains(%d): got %v, %v", xs[at], found, err)
			}
		}
	}
	return nil
}

func wantLookups(t *testing.T, s *Set, members []uint64, others ...uint64) {
	t.Helper()
	must(t, checkLookups(s, members, others...))
}

// withoutLocks makes every lock of a handle fail.
func withoutLocks(step string) error {
	if step == "lock" {
		return errors.New("a lookup has taken a lock")
	}
	return nil
}

func merged(lists ...[]uint64) []uint64 {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

func TestLookupsAtEveryStepOfAWriter(t *testing.T) {
	t.Parallel()
	onEveryLayout(t, testLookupsAtEveryStepOfAWriter)
}

func testLookupsAtEveryStepOfAWriter(t *testing.T, in Option) {
	old, added := strided(1, 300, 9000), strided(70, 200, 14_000)
	universe := uint64(1 << 22)
	if isTree(in) { // which needs a wider spread to fill as many pages
		old, added, universe = strided(1, 3<<46, 30_000), strided(70, 2<<46, 60_000), 1<<63
	}
	// Each round changes most pages again, so that they have frames in several flushes.
	inRounds := func(outcome error) func(*Set) error {
		return func(s *Set) error {
			return s.Update(func(tx *Tx) error {
				return errors.Join(errorOf(tx.InsertMany(added[:500])), errorOf(tx.DeleteMany(old)), errorOf(tx.InsertMany(added)), outcome)
			})
		}
	}
	insertOne := func(s *Set) error { return errorOf(s.Insert(added[0])) }
	for name, c := range map[string]struct {
		run      func(*Set) error
		pages    int64 // the memory limit
		failSync int   // counting from 1
		after    []uint64
		wantErr  error
	}{
		"one frame":              {insertOne, 999, 0, merged(old, added[:1]), nil},
		"many frames":            {inRounds(nil), 999, 0, added, nil},
		"many flushes":           {inRounds(nil), 105, 0, added, nil},
		"rollback":               {inRounds(errAbort), 105, 0, old, errAbort},
		"failed sealed commit":   {insertOne, 999, 2, old, errInjected},
		"failure of a last sync": {inRounds(nil), 999, 3, old, errInjected},
		"clear":                  {(*Set).Clear, 999, 0, nil, nil},
		"compact":                {(*Set).Compact, 16, 0, old, nil},
	} {
		t.Run(name, func(t *testing.T) {
			path := closedSetIn(t, in, universe, old...)
			writer, file := openWatched(t, path, MemoryLimit(c.pages*format.PageSize))
			if name == "compact" {
				insert(t, writer, strided(3_000_000, 64, 9000)...)
				must(t, errorOf(writer.Delete(strided(3_000_000, 64, 9000)...)))
			}
			reader, readerFile := openWatched(t, path, ReadOnly())
			readerFile.before = withoutLocks
			want, syncs, steps, looking := old, 0, 0, false
			file.before = func(step string) error {
				if step == "read" || looking {
					return nil
				}
				looking = true
				steps++
				err := checkLookups(reader, want, added...)
				// The reader keeps the pages that it has patched. A new one must find them.
				if steps < 12 || step == "write idle state" || bits.OnesCount(uint(steps)) == 2 && !testing.Short() {
					fresh := openSet(t, path, ReadOnly(), LockTimeout(0))
					err = errors.Join(err, checkLookups(writer, want, added...), checkLookups(fresh, want, added...), fresh.Close())
				}
				looking = false
				if err != nil && !t.Failed() {
					t.Errorf("before step %d, a %s: %v", steps, step, err)
				}
				if step == "write idle state" {
					want = c.after
				} else if step == "sync" {
					syncs++
					if syncs == c.failSync {
						return errInjected
					}
				}
				return nil
			}
			wantError(t, c.run(writer), c.wantErr)
			file.before = nil
			wantLookups(t, reader, c.after, merged(old, added)...)
			wantMembers(t, writer, c.after...)
		})
	}
}

// Here the reader stands still at each of its steps, while the writer goes on.
func TestWriterAtEveryStepOfALookup(t *testing.T) { onEveryLayout(t, testWriterAtEveryStepOfALookup) }

func testWriterAtEveryStepOfALookup(t *testing.T, in Option) {
	const kept, neverCommitted = 1 << 20, 1 << 21
	path := closedSetIn(t, in, 1<<22, kept)
	writer, _ := openWatched(t, path, spillAlways)
	proceed, waiting := make(chan bool), make(chan error)
	go func() {
		for more := true; more; {
			waiting <- writer.Update(func(tx *Tx) error {
				err := errors.Join(errorOf(tx.Delete(kept)), errorOf(tx.Insert(neverCommitted)), errorOf(tx.Insert(5)))
				waiting <- err
				more = <-proceed
				return errAbort
			})
		}
	}()
	must(t, <-waiting)
	defer func() { proceed <- false; <-waiting }()
	for n, reached := 1, true; reached; n++ {
		reader, file := openWatched(t, path, ReadOnly(), LockTimeout(0))
		reads := 0
		file.before = func(string) error {
			reads++
			if reads == n {
				proceed <- true
				wantError(t, <-waiting, errAbort)
				must(t, <-waiting)
			}
			return nil
		}
		wantLookups(t, reader, []uint64{kept}, neverCommitted)
		reached = reads >= n
	}
}

// dyingAt fails all I/O from the nth sync on. That leaves the file as a writer does
// that is killed there. It calls alive before each sync up to that one.
func dyingAt(n int, alive func()) func(step string) error {
	return func(step string) error {
		if step == "sync" && n > 0 {
			n--
			alive()
		}
		if n == 0 && step != "unlock" {
			return errInjected
		}
		return nil
	}
}

func TestLookupsAfterADeadWriter(t *testing.T) { onEveryLayout(t, testLookupsAfterADeadWriter) }

func testLookupsAfterADeadWriter(t *testing.T, in Option) {
	old, added := strided(1, 40_000, 20), strided(2, 40_000, 20)
	for name, c := range map[string]struct {
		option Option
		want   []uint64
	}{
		"torn":     {spillAlways, old},
		"finished": {nil, merged(old, added)},
	} {
		t.Run(name, func(t *testing.T) {
			path := closedSetIn(t, in, 1<<22, old...)
			reader, file := openWatched(t, path, ReadOnly())
			s, writerFile := openWatched(t, path, c.option)
			// The reader follows the journal while the writer lives, but must not stick to that.
			writerFile.before = dyingAt(2, func() { wantLookups(t, reader, old, added...) })
			wantError(t, s.Update(func(tx *Tx) (err error) {
				for _, x := range added {
					err = errorOf(tx.Insert(x))
				}
				return err
			}), errInjected)
			wantLookups(t, reader, c.want, added...)
			file.before = withoutLocks
			wantLookups(t, reader, c.want, added...)
			insert(t, openSet(t, path), 3)
			wantLookups(t, reader, merged(c.want, []uint64{3}), added...)
		})
	}
}

func TestRecoveryLocksReadersOut(t *testing.T) {
	path := closedSet(t, 1<<22, 1)
	dying, dyingFile := openWatched(t, path, spillAlways)
	dyingFile.before = dyingAt(2, func() {})
	wantError(t, errorOf(dying.Insert(strided(2, 8000, 500)...)), errInjected)
	reader := openSet(t, path, ReadOnly(), LockTimeout(0))
	writer, file := openWatched(t, path, LockTimeout(0))
	nothing := func(*Tx) error { return nil }
	must(t, reader.View(func(*ReadTx) error { wantError(t, writer.Update(nothing), ErrLockTimeout); return nil }))
	syncs := 0
	file.before = func(step string) error {
		if step == "sync" {
			syncs++
			wantError(t, reader.Check(), ErrLockTimeout)
		}
		return nil
	}
	must(t, writer.Update(nothing))
	equal(t, "the writer has recovered the file", syncs > 0, true)
	wantMembers(t, reader, 1)
}

func TestLookupWaitsOnlyForTheRecovery(t *testing.T) {
	onFakeClock(t, testLookupWaitsOnlyForTheRecovery)
}

func testLookupWaitsOnlyForTheRecovery(t *testing.T, in Option) {
	path := closedSetIn(t, in, 1<<22, 7)
	dying, dyingFile := openWatched(t, path, spillAlways)
	dyingFile.before = dyingAt(2, func() {})
	wantError(t, dying.Update(func(tx *Tx) error { // which spills between its two changes
		return errors.Join(errorOf(tx.Insert(3)), errorOf(tx.InsertMany(strided(2, 8000, 500))))
	}), errInjected)
	writer, file := openWatched(t, path, spillAlways)
	file.before = func(step string) error {
		if step == "sync" {
			file.before = nil
			time.Sleep(10*time.Millisecond + time.Microsecond) // which ends between two polls
		}
		return nil
	}
	began, held := time.Now(), holdSpilled(writer, time.Minute)
	wantLookups(t, openSet(t, path, ReadOnly()), []uint64{7}, 2, 1)
	atMost(t, "the wait", uint64(time.Since(began)), uint64(20*time.Millisecond))
	must(t, <-held)
}

func TestLookupsBesideManySpills(t *testing.T) { onEveryLayout(t, testLookupsBesideManySpills) }

func testLookupsBesideManySpills(t *testing.T, in Option) {
	const spills = 3000
	old := strided(1, 1<<16, 8)
	writer, _ := openWatched(t, closedSetIn(t, in, 1<<22, old...), spillAlways)
	reader, file := openWatched(t, writer.path, ReadOnly())
	reads := uint64(0)
	file.before = func(step string) error {
		if step == "read" {
			reads++
		}
		return withoutLocks(step)
	}
	wantError(t, writer.Update(func(tx *Tx) error {
		for n := range uint64(spills) {
			must(t, errorOf(tx.Flip(old[n%8]+n/8%3)))
		}
		must(t, errorOf(reader.Len()))
		atMost(t, "reads to catch up", reads, 600)
		for _, x := range old {
			reads = 0
			found, err := reader.Contains(x)
			must(t, err)
			equal(t, "a member of the last commit", found, true)
			atMost(t, "reads", reads, 30)
		}
		wantLookups(t, reader, old, strided(2, 1<<16, 8)...)
		return errAbort
	}), errAbort)
}

// The read of a frame's start must not pass for the end of the journal.
func TestLookupWhoseReadFails(t *testing.T) { onEveryLayout(t, testLookupWhoseReadFails) }

func testLookupWhoseReadFails(t *testing.T, in Option) {
	old := strided(1, 1<<16, 4)
	path := closedSetIn(t, in, 1<<22, old...)
	for n, reached := 1, true; reached; n++ {
		writer, _ := openWatched(t, path, spillAlways)
		reader, file := openWatched(t, path, ReadOnly())
		wantError(t, writer.Update(func(tx *Tx) error {
			for at, x := range old {
				must(t, errors.Join(errorOf(tx.Insert(x+1)), errorOf(tx.Delete(x))))
				if at == 0 {
					must(t, errorOf(reader.Len())) // so that it has more to catch up with
				}
			}
			reads := 0
			file.before = func(step string) error {
				reads++
				if reads == n {
					return errInjected
				}
				return withoutLocks(step)
			}
			found, err := reader.Contains(old[2])
			must(t, err)
			equal(t, "a member of the last commit", found, true)
			reached = reads >= n
			return errAbort
		}), errAbort)
	}
}

func TestLookupsNeverShowAChangeInPlace(t *testing.T) {
	onEveryLayout(t, testLookupsNeverShowAChangeInPlace)
}

func testLookupsNeverShowAChangeInPlace(t *testing.T, in Option) {
	reader := createSet(t, 1000, in, LockTimeout(0))
	insert(t, reader, 1) // which leaves a journal that has nothing to do with the next change
	s, file := openWatched(t, reader.path, InPlace())
	want, waits := []uint64{1}, 0
	file.before = func(step string) error {
		if _, err := reader.Len(); errors.Is(err, ErrLockTimeout) {
			waits++
		} else if err := checkLookups(reader, want, 2); err != nil {
			t.Errorf("before a %s: %v", step, err)
		}
		if step == "write idle state" {
			want = []uint64{1, 2}
		}
		return nil
	}
	insert(t, s, 2)
	equal(t, "a lookup has had to wait", waits > 0, true)
}

func TestRenamedAndRenamedBack(t *testing.T) { onEveryLayout(t, testRenamedAndRenamedBack) }

func testRenamedAndRenamedBack(t *testing.T, in Option) {
	needUnprotectedFiles(t)
	s, file := openWatched(t, closedSetIn(t, in, 1000, 7), ReadOnly())
	wantLookups(t, s, []uint64{7})
	must(t, os.Rename(s.path, s.path+".away"))
	wantError(t, s.Check(), ErrReplaced)
	wantError(t, errorOf(s.Contains(7)), ErrReplaced)
	must(t, os.Rename(s.path+".away", s.path))
	wantLookups(t, s, []uint64{7})
	file.before = withoutLocks
	wantLookups(t, s, []uint64{7})
}

func TestLookupsNoticeAReplacement(t *testing.T) {
	needUnprotectedFiles(t)
	s := openSet(t, closedSet(t, 1000, 7))
	wantLookups(t, s, []uint64{7})
	must(t, create(s.path, 1000, newConfig([]Option{Replace()}), nil))
	wantError(t, errorOf(s.Contains(7)), ErrReplaced)
}

func TestWriterSyncsTheNameThatItsCreatorDidNot(t *testing.T) {
	onEveryLayout(t, testWriterSyncsTheNameThatItsCreatorDidNot)
}

func testWriterSyncsTheNameThatItsCreatorDidNot(t *testing.T, in Option) {
	for _, named := range []bool{false, true} {
		path := writeTemp(t, nil)
		draft, err := osfile.Open(path, false)
		must(t, err)
		p, err := store.Initialize(draft, identityOf(in, 1000), pager.Options{})
		must(t, err)
		closeFile, err := p.PrepareForName()
		must(t, err)
		s, file := openWatched(t, path, LockTimeout(0))
		wantError(t, errorOf(s.Insert(1)), ErrLockTimeout)
		must(t, closeFile(named)) // without the name, it does only what dying does

		file.before = func(step string) error {
			if step == "sync name" {
				return errInjected
			}
			return nil
		}
		if !named {
			wantError(t, errorOf(s.Insert(1)), errInjected)
			wantError(t, errorOf(s.Insert(1)), errInjected)
			file.before = nil
		}
		insert(t, s, 2)
		wantMembers(t, s, 2)
	}
}

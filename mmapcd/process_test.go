package mmapcd

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
	"time"
)

// The tests here run this binary again, as a child with a role.
const roleVariable = "MMAPCD_TEST_ROLE"

var roles = map[string]func(path string) error{
	"writer":          func(path string) error { return advanceForever(path) },
	"spilling writer": func(path string) error { return advanceForever(path, MemoryLimit(16<<10)) },
	"unsynced writer": func(path string) error { return advanceForever(path, NoSync()) },
	"stalled writer":  spillAndStall,
	"popper":          popAll,
	"creator":         createForever,
}

func TestMain(m *testing.M) {
	role := roles[os.Getenv(roleVariable)]
	if role == nil {
		os.Exit(m.Run())
	}
	if err := role(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type child struct {
	*exec.Cmd
	lines *bufio.Scanner
}

func startChild(t *testing.T, role, path string) child {
	cmd := exec.Command(os.Args[0], path)
	cmd.Env, cmd.Stderr = append(os.Environ(), roleVariable+"="+role), os.Stderr
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	if err := cmd.Start(); err != nil {
		t.Skip("this binary cannot run itself, as under an emulator: ", err)
	}
	t.Cleanup(func() { _ = cmd.Process.Kill(); _ = cmd.Wait() })
	return child{cmd, bufio.NewScanner(stdout)}
}

// numbers returns what the child prints from now until it ends.
func (c child) numbers(t *testing.T) (numbers []uint64) {
	for c.lines.Scan() {
		x, err := strconv.ParseUint(c.lines.Text(), 10, 64)
		must(t, err)
		numbers = append(numbers, x)
	}
	return numbers
}

// killSoon kills the child at a random moment after its first line.
func (c child) killSoon(t *testing.T) {
	equal(t, "the child has started", c.lines.Scan(), true)
	time.Sleep(rand.N(5 * time.Millisecond))
	must(t, c.Process.Kill())
}

const (
	epochUniverse = 1 << 22
	fixedMember   = 200
)

// epochMembers is what commit number epoch leaves: the number itself, a member
// that is always there, and 30 others that are all new.
func epochMembers(epoch uint64) []uint64 {
	return append([]uint64{fixedMember, 1000 + epoch}, strided(1<<20+epoch*777%90_000, 100_003, 30)...)
}

func epochOf(r *ReadTx) uint64 { x, _ := r.Next(1000); return x - 1000 }

func advanceForever(path string, opts ...Option) error {
	s, err := Open(path, opts...)
	for epoch := uint64(0); err == nil; {
		err = s.Update(func(tx *Tx) error {
			epoch = epochOf(&tx.ReadTx) + 1
			tx.Clear()
			members := epochMembers(epoch)
			rand.Shuffle(len(members), func(a, b int) { members[a], members[b] = members[b], members[a] })
			for _, x := range members {
				if _, err := tx.Insert(x); err != nil {
					return err
				}
			}
			return nil
		})
		if err == nil {
			fmt.Println(epoch)
		}
	}
	return err
}

func TestKilledWriters(t *testing.T) { onCurrentLayouts(t, testKilledWriters) }

func testKilledWriters(t *testing.T, in Option) {
	path := closedSetIn(t, in, epochUniverse, epochMembers(0)...)
	reader := openSet(t, path, ReadOnly())
	for round := range fewerIfShort(60, 15) {
		c := startChild(t, []string{"writer", "spilling writer", "unsynced writer"}[round%3], path)
		c.killSoon(t)
		acknowledged, err := strconv.ParseUint(c.lines.Text(), 10, 64)
		must(t, err)
		acknowledged = slices.Max(append(c.numbers(t), acknowledged))
		var epoch uint64
		must(t, reader.View(func(r *ReadTx) error { epoch = epochOf(r); return nil }))
		if epoch != acknowledged && epoch != acknowledged+1 {
			t.Fatalf("found commit %d after %d was acknowledged", epoch, acknowledged)
		}
		wantMembers(t, reader, epochMembers(epoch)...)
	}
}

func TestLockFreeReaderAgainstACommittingProcess(t *testing.T) {
	onCurrentLayouts(t, testLockFreeReaderAgainstACommittingProcess)
}

func testLockFreeReaderAgainstACommittingProcess(t *testing.T, in Option) {
	path := closedSetIn(t, in, epochUniverse, epochMembers(0)...)
	// On Windows, a reader's probe can keep the writer from announcing its commit.
	var timeout time.Duration
	if onWindows {
		timeout = time.Minute
	}
	s := openSet(t, path, ReadOnly(), LockTimeout(timeout))
	c := startChild(t, "unsynced writer", path)
	done := make(chan error, 1)
	go func() {
		for range fewerIfShort(1500, 300) {
			if !c.lines.Scan() {
				done <- io.ErrUnexpectedEOF
				return
			}
		}
		done <- nil
	}()
	for len(done) == 0 {
		found, err := s.Contains(fixedMember)
		must(t, err)
		equal(t, "the member that every commit keeps", found, true)
		n, err := s.Len()
		must(t, err)
		equal(t, "Len", n, 32)
	}
	must(t, <-done)
}

// spillAndStall changes every member, and waits to be killed before it commits.
func spillAndStall(path string) error {
	s, err := Open(path, spillAlways)
	if err != nil {
		return err
	}
	return s.Update(func(tx *Tx) error {
		tx.Clear()
		for _, x := range strided(5, 1<<16, 60) {
			_, err = tx.Insert(x)
		}
		fmt.Println(err)
		time.Sleep(time.Hour)
		return errAbort
	})
}

func TestLookupsPassAnotherProcess(t *testing.T) { onCurrentLayouts(t, testLookupsPassAnotherProcess) }

func testLookupsPassAnotherProcess(t *testing.T, in Option) {
	members := epochMembers(0)
	s := openSet(t, closedSetIn(t, in, epochUniverse, members...), ReadOnly(), LockTimeout(0))
	c := startChild(t, "stalled writer", s.path)
	c.lines.Scan()
	equal(t, "the child's error", c.lines.Text(), "<nil>")
	wantError(t, s.Check(), ErrLockTimeout)
	wantLookups(t, s, members, 5)
	must(t, c.Process.Kill())
	_ = c.Wait() // which reports the kill
	wantLookups(t, openSet(t, s.path, ReadOnly()), members, 5)
	wantLookups(t, s, members, 5)
}

func popAll(path string) error {
	s, err := Open(path)
	if err != nil {
		return err
	}
	for {
		x, ok, err := s.Pop()
		if !ok {
			return err
		}
		fmt.Println(x)
	}
}

func TestPopHandsEachMemberToOneProcess(t *testing.T) {
	onCurrentLayouts(t, testPopHandsEachMemberToOneProcess)
}

func testPopHandsEachMemberToOneProcess(t *testing.T, in Option) {
	members := strided(3, 101, fewerIfShort(400, 100))
	path := closedSetIn(t, in, 1<<20, members...)
	var popped []uint64
	for _, c := range []child{startChild(t, "popper", path), startChild(t, "popper", path), startChild(t, "popper", path)} {
		popped = append(popped, c.numbers(t)...)
		must(t, c.Wait())
	}
	slices.Sort(popped)
	equalLists(t, "popped", popped, members)
}

func createForever(path string) error {
	for {
		s, err := Create(path, epochUniverse, Replace())
		if err == nil {
			err = s.Close()
		}
		if err != nil {
			return err
		}
		fmt.Println(0)
	}
}

func TestKilledCreators(t *testing.T) {
	path := tempPath(t)
	for range 15 {
		c := startChild(t, "creator", path)
		c.killSoon(t)
		c.numbers(t)
		_ = c.Wait() // which reports the kill
		s := openSet(t, path)
		wantMembers(t, s)
		if onWindows { // where the next child could not replace it
			must(t, s.Close())
		}
	}
}

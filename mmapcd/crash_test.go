package mmapcd

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/simdisk"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

var crashStates = flag.Int("crash-states", 20_000, "how many crash states TestPowerCuts checks at least")

const (
	simulatedUniverse = 5*8*format.PageSize + 77
	simulatedCapacity = 32 * format.PageSize
	// A tree takes as many pages only if its members lie far apart.
	simulatedTreeUniverse = 1 << 63
	// A hash table of every word has 29 pages, and a journal may lie at twice that.
	simulatedPackedCapacity = 128 * format.PageSize
	tallTreeCapacity        = 520 * format.PageSize
)

var errInjected = errors.New("injected I/O error")

// A digest stands for the members of a set, or for its being refused as torn.
type digest struct {
	count, sum uint64
	torn       bool
}

func (d *digest) add(x uint64) { d.count, d.sum = d.count+1, d.sum+(x*0x9E3779B97F4A7C15>>7)*(x|1) }

func (m model) digest() (d digest) {
	for x := range m {
		d.add(x)
	}
	return d
}

func digestOf(s *Set) (d digest, err error) {
	err = s.View(func(r *ReadTx) error {
		for x := range r.All() {
			d.add(x)
		}
		r.tx.Check()
		return nil
	})
	if errors.Is(err, ErrInterrupted) {
		return digest{torn: true}, nil
	}
	return d, err
}

func openSimulated(disk pager.File, options pager.Options) (*Set, error) {
	p, err := pager.Open(disk, options)
	if err != nil {
		return nil, err
	}
	return newSet("simulated", store.New("simulated", p)), nil
}

// newSimulated follows the steps of Create up to where the file gets its name.
func newSimulated(in Option, skipSync func() bool) (*simdisk.Disk, error) {
	universe, capacity := uint64(simulatedUniverse), simulatedCapacity
	if isPacked(in) {
		capacity = simulatedPackedCapacity
	}
	if isTree(in) {
		universe = simulatedTreeUniverse
	}
	return newSimulatedOf(identityOf(in, universe), capacity, skipSync)
}

func newSimulatedOf(id format.Identity, capacity int, skipSync func() bool) (*simdisk.Disk, error) {
	disk := simdisk.New(nil, capacity)
	disk.SkipSync = skipSync
	p, err := store.Initialize(disk, id, pager.Options{NoSync: true})
	if err != nil {
		return nil, err
	}
	closeFile, err := p.PrepareForName()
	if err != nil {
		return nil, err
	}
	return disk, closeFile(true)
}

// A change is one step of a workload.
type change struct {
	run    func(*Set) error
	after  model // the members if it succeeds
	erases bool
}

// A plan makes a change for a set with some members.
type plan func(before model) change

func planClear(model) change         { return change{run: (*Set).Clear, after: model{}} }
func compacting(before model) change { return change{run: (*Set).Compact, after: before, erases: true} }

// editing inserts, deletes and flips elements in one transaction, whose function
// then returns outcome.
func editing(inserts, deletes, flips []uint64, outcome error) plan {
	return func(before model) change {
		after := maps.Clone(before)
		for _, x := range inserts {
			after.set(x, true)
		}
		for _, x := range deletes {
			after.set(x, false)
		}
		for _, x := range flips {
			after.set(x, !after[x])
		}
		edit := func(t *Tx) error {
			// One batch would make all its room before the first spill.
			first := min(len(inserts), 700)
			err := errors.Join(errorOf(t.InsertMany(inserts[:first])), errorOf(t.InsertMany(inserts[first:])), errorOf(t.DeleteMany(deletes)))
			for _, x := range flips {
				err = errors.Join(err, errorOf(t.Flip(x)))
			}
			return errors.Join(err, outcome)
		}
		return change{run: func(s *Set) error { return s.Update(edit) }, after: after}
	}
}

// widely returns elements that take about a page for each 130 of them. In a hash table each
// has a word of its own. A tree needs four times as many, at the greatest width.
func widely(in Option, first uint64, count int) []uint64 {
	if isTree(in) {
		return strided(1+first<<49, 1<<49, 4*count)
	}
	return strided(1+64*first, 64, count)
}

// randomPlans crowd their elements around page boundaries and the barrier, and
// favour bits that look like mate pointers. In a packed set they often have enough
// of them to grow the file, or to leave room that compacting gives back.
func randomPlans(rng *rand.Rand, in Option, n int) []plan {
	packed := isPacked(in)
	return slices.Repeat([]plan{func(before model) change {
		var inserts, deletes, flips []uint64
		switch kind := rng.IntN(12); {
		case kind == 0 || packed && kind == 2:
			return planClear(before)
		case kind == 1 || packed && kind == 3:
			return compacting(before)
		case packed && kind < 6:
			inserts = widely(in, rng.Uint64N(300), 500+rng.IntN(1200))
		case packed && kind == 6:
			deletes = widely(in, rng.Uint64N(300), 500+rng.IntN(1200))
		}
		members := before.sorted()
		for range 1 + rng.IntN(1+rng.IntN(14)) {
			x := rng.Uint64N(6)*8*format.PageSize - rng.Uint64N(6)*256 + 129 + rng.Uint64N(10) - 128*rng.Uint64N(2)
			if len(members) > 0 && rng.IntN(3) == 0 {
				x = members[rng.IntN(len(members))]
			}
			flips = append(flips, min(max(x, 1), simulatedUniverse))
		}
		var outcome error
		if rng.IntN(5) == 0 {
			outcome = errAbort
		}
		return editing(inserts, deletes, flips, outcome)(before)
	}}, n)
}

// A workload is a series of changes to a new set on a simulated disk.
type workload struct {
	in        Option
	tall      bool // it is for a tree of three levels, which needs a larger disk
	options   pager.Options
	allHoles  bool
	failsSync func(n int) bool // counting from 1; may be nil
	setUp     plan             // if set, it comes before the trial
	plans     []plan
}

func (w workload) newDisk(skipSync func() bool) (*simdisk.Disk, error) {
	if w.tall {
		return newSimulatedOf(identityOf(w.in, simulatedTreeUniverse), tallTreeCapacity, skipSync)
	}
	return newSimulated(w.in, skipSync)
}

// prepare returns the members that the plans start from.
func (w workload) prepare(s *Set) (model, error) {
	if w.setUp == nil {
		return model{}, nil
	}
	first := w.setUp(model{})
	return first.after, first.run(s)
}

func pages(n int64) pager.Options { return pager.Options{MemoryLimit: n * format.PageSize} }

// A crashTest runs workloads, and crashes a copy of the disk before each step.
type crashTest struct {
	rng      *rand.Rand
	skipSync func() bool
	states   int
	events   map[string]bool // what has happened to a packed file
	failure  error           // the first
}

func newCrashTest(seed uint64) *crashTest {
	return &crashTest{rng: rand.New(rand.NewPCG(seed, 1)), events: map[string]bool{}}
}

func (c *crashTest) fail(err error) {
	if c.failure == nil {
		c.failure = err
	}
}

// changesDisk is false for steps before which the disk is as it will be at the next.
func changesDisk(step string) bool { return step != "read" && step != "size" && step != "map" }

func (c *crashTest) options() pager.Options { return pages([]int64{1, 3, 99, 99}[c.rng.IntN(4)]) }

// randomWorkload has failing syncs for some seeds, changes in place for some, and
// for some no syncs and so no power cuts.
func (c *crashTest) randomWorkload(in Option, seed uint64) workload {
	c.rng = rand.New(rand.NewPCG(seed, 1))
	w := workload{in: in, options: c.options(), allHoles: seed%8 == 5, plans: randomPlans(c.rng, in, 8)}
	w.options.InPlace, w.options.NoSync = seed%8 == 2 || seed%8 == 6, seed%8 == 7
	if seed%8 < 3 {
		w.failsSync = func(int) bool { return c.rng.IntN(5) == 0 }
	}
	return w
}

// A trial is a workload under way.
type trial struct {
	*crashTest
	workload
	disk     *simdisk.Disk
	set      *Set
	onlooker *Set     // another handle, which is open throughout
	current  model    // as of the last commit
	next     model    // if the change under way succeeds
	allowed  []digest // after a crash
	syncs    int
	injected int // how many of them have failed
}

func (c *crashTest) run(w workload) {
	t := &trial{crashTest: c, workload: w}
	var err error
	t.disk, err = w.newDisk(c.skipSync)
	if err == nil {
		t.disk.AllHoles = w.allHoles
		t.set, err = openSimulated(t.disk, w.options)
	}
	if err == nil {
		t.onlooker, err = openSimulated(simdisk.Onlooker{Disk: t.disk}, pager.Options{ReadOnly: true, MemoryLimit: 1 << 20})
	}
	c.fail(err)
	if err != nil {
		return
	}
	t.current, err = w.prepare(t.set)
	c.fail(err)
	t.allowed = []digest{t.current.digest()}
	t.disk.Before = t.before
	for _, plan := range w.plans {
		if c.failure == nil {
			t.apply(plan(t.current))
		}
	}
	c.fail(t.set.Close())
	t.crash()
	t.disk.Release()
}

// before leaves out most writes to a packed set, which has so many that they would
// use up the test on a few workloads. A power cut drops writes at random anyway.
func (t *trial) before(step string) error {
	if !changesDisk(step) || t.failure != nil {
		return nil
	}
	t.look()
	if !isPacked(t.in) || step != "write" || t.rng.IntN(8) == 0 {
		t.crash()
	}
	if step == "sync" && t.failsSync != nil {
		t.syncs++
		if t.failsSync(t.syncs) {
			t.injected++
			return errInjected
		}
	}
	return nil
}

// look has the onlooker make lookups. Once those show a change, no crash may undo it.
func (t *trial) look() {
	n, err := t.onlooker.Len()
	x, ok, choiceErr := t.onlooker.Choice()
	err = errors.Join(err, choiceErr)
	switch {
	case t.workload.options.InPlace || t.injected > 0: // it may have to wait, or see what recovery will keep
	case err != nil:
		t.fail(err)
	case n != uint64(len(t.current)) && n != uint64(len(t.next)) || ok && !t.current[x] && !t.next[x]:
		t.fail(fmt.Errorf("lookups found %d members, such as %d", n, x))
	case n != uint64(len(t.current)):
		t.allowed = []digest{t.next.digest()}
	}
}

func (t *trial) crash() {
	if t.failure != nil {
		return
	}
	synced := !t.workload.options.NoSync
	t.examine(t.disk.Kill(), t.allowed, synced)
	if synced {
		t.examine(t.disk.PowerCut(t.rng), t.allowed, t.rng.IntN(4) == 0)
		t.examine(t.disk.PowerCut(t.rng), t.allowed, false)
	}
}

func (t *trial) apply(next change) {
	s, inPlace := t.set, t.workload.options.InPlace
	t.next, t.injected = next.after, 0
	t.allowed = append(t.allowed, next.after.digest())
	if inPlace {
		t.allowed = append(t.allowed, digest{torn: true})
	}
	err := t.noteEvents(next.run)
	if err == nil && next.erases && !t.workload.options.NoSync {
		t.fail(differsOnDisk(t.disk, t.rng))
	}
	for inPlace && (errors.Is(err, errAbort) || errors.Is(err, errInjected)) {
		t.next, t.allowed = model{}, append(t.allowed, digest{})
		err = s.Clear()
	}
	if errors.Is(err, errInjected) {
		// The change is in doubt until a recovery succeeds.
		for errors.Is(s.Update(func(*Tx) error { return nil }), errInjected) {
		}
		if now, _ := digestOf(s); now == t.next.digest() {
			err = nil
		}
	} else if !errors.Is(err, errAbort) {
		t.fail(err)
	}
	if err == nil {
		t.current = t.next
	}
	t.allowed = []digest{t.current.digest()}
	if seen, err := digestOf(t.onlooker); seen != t.allowed[0] {
		t.fail(fmt.Errorf("another handle found %v, %v, want %v", seen, err, t.allowed[0]))
	}
	t.crash()
}

// noteEvents runs a change, and watches the first page of a packed file meanwhile.
func (t *trial) noteEvents(run func(*Set) error) error {
	if !isPacked(t.in) {
		return run(t.set)
	}
	field := func(off int) uint64 { return binary.LittleEndian.Uint64(t.disk.Bytes()[off:]) }
	oldPages, journalAt := uint32(field(format.PackedLengthOffset)), uint64(0)
	moved := false
	t.disk.Before = func(step string) error {
		if at := field(format.PackedJournalOffset); at != 0 {
			moved, journalAt = moved || journalAt != 0 && at != journalAt, at
		}
		return t.before(step)
	}
	err := run(t.set)
	t.disk.Before = t.before
	newPages, inPlace := uint32(field(format.PackedLengthOffset)), t.workload.options.InPlace
	for event, happened := range map[string]bool{
		"growth":                          newPages > oldPages && !inPlace,
		"growth in place":                 newPages > oldPages && inPlace,
		"shrinking":                       newPages < oldPages,
		"a spill that moves the journal":  moved && err == nil,
		"a rollback from a moved journal": moved && err != nil,
	} {
		t.events[event] = t.events[event] || happened
	}
	return err
}

// differsOnDisk fails if a power cut would change the body.
func differsOnDisk(disk *simdisk.Disk, rng *rand.Rand) error {
	cut := disk.PowerCut(rng)
	defer cut.Release()
	if !bytes.HasPrefix(cut.Bytes()[format.PackedLengthOffset:], disk.Bytes()[format.PackedLengthOffset:]) {
		return errors.New("the disk differs from the cache")
	}
	return nil
}

// examine checks that a reader and then a writer find the same allowed state on
// a crashed disk, and releases it. If deep is set, it cuts the power during the
// recovery and the change after it.
func (c *crashTest) examine(disk *simdisk.Disk, allowed []digest, deep bool) {
	defer disk.Release()
	c.states++
	if c.failure != nil {
		return
	}
	disk.SkipSync = c.skipSync
	disk.Before = func(step string) error {
		if changesDisk(step) {
			c.fail(fmt.Errorf("a read-only set made a %s", step))
		}
		return nil
	}
	reader, err := openSimulated(disk, pager.Options{ReadOnly: true, MemoryLimit: 1 << 20})
	c.fail(err)
	if err != nil {
		return
	}
	seen, err := digestOf(reader)
	c.fail(errors.Join(err, reader.Close()))
	if !slices.Contains(allowed, seen) {
		c.fail(fmt.Errorf("a reader found %v, want one of %v", seen, allowed))
	}
	packed := reader.Layout() == PackedLayout
	disk.Before = func(step string) error {
		if deep && changesDisk(step) && (!packed || step != "write" || c.rng.IntN(16) == 0) {
			c.examine(disk.PowerCut(c.rng), allowed, false)
		}
		return nil
	}
	s, err := openSimulated(disk, c.options())
	c.fail(err)
	if c.failure != nil {
		return
	}
	if err := s.Update(func(*Tx) error { return nil }); err != nil && !seen.torn {
		c.fail(err)
	}
	if recovered, err := digestOf(s); err != nil || recovered != seen {
		c.fail(fmt.Errorf("recovery gave %v, %v, but a reader found %v", recovered, err, seen))
	}
	if seen.torn {
		disk.Before = nil
		c.fail(errorOf(s.store.Repair()))
		c.fail(s.Check())
	} else if deep {
		allowed = []digest{seen, {}}
		c.fail(s.Clear())
	}
}

// resizingWorkloads leave nothing to chance. A new packed file has 8 pages, and a
// journal that begins then must move when it has over twice as many.
func resizingWorkloads(in Option) []workload {
	words := widely(in, 0, 2500)
	growing, emptying := editing(words, nil, nil, nil), editing(nil, words[9:], nil, nil)
	return []workload{
		{in: in, options: pager.Options{InPlace: true, MemoryLimit: 1 << 20}, plans: []plan{growing}},
		{in: in, options: pages(5), plans: []plan{editing(words[:9], nil, nil, nil), editing(words, nil, nil, errAbort), growing}},
		{in: in, options: pages(99), plans: []plan{growing, emptying, compacting}},
	}
}

// tallWorkload takes a tree with leaves of every kind from two levels to three, and back.
func tallWorkload(t *testing.T) workload {
	const perLeaf, leaves = 544, 199
	wide := strided(1<<50, 1<<46, perLeaf*leaves)
	members := slices.Concat(strided(1, 3, 9000), strided(1<<20, 1, 3000), strided(1<<21, 1, 3000), wide)
	more := strided(1<<60+1, 1<<42, 6*perLeaf)
	disk, err := newSimulatedOf(identityOf(Packed(), simulatedTreeUniverse), tallTreeCapacity, nil)
	must(t, err)
	s := openDisk(t, disk, pages(99))
	insert(t, s, members...)
	equal(t, "levels at first", headOf(t, disk.Bytes()).Height, 2)
	insert(t, s, more...)
	wantTallTree(t, disk.Bytes())
	must(t, errorOf(s.Delete(wide[:perLeaf*60]...)))
	equal(t, "levels at last", headOf(t, disk.Bytes()).Height, 2)
	return workload{in: Packed(), tall: true, options: pages(6), setUp: editing(members, nil, nil, nil), plans: []plan{
		editing(more, nil, []uint64{2, 1<<20 + 9, wide[9]}, nil),
		editing(nil, wide[:perLeaf*60], nil, nil),
	}}
}

func TestPowerCuts(t *testing.T) { onEveryLayout(t, testPowerCuts) }

func testPowerCuts(t *testing.T, in Option) {
	t.Parallel()
	goal := *crashStates
	if testing.Short() {
		goal = 1000
	}
	c := newCrashTest(0)
	for _, w := range rewritingWorkloads(t, in) {
		c.run(w)
	}
	if isTree(in) && !testing.Short() {
		c.run(tallWorkload(t))
	}
	must(t, c.failure)
	c.states = 0
	if isPacked(in) {
		goal /= 4 // each takes longer
		for _, w := range resizingWorkloads(in) {
			c.run(w)
		}
		must(t, c.failure)
		for event, happened := range c.events {
			equal(t, event, happened, true)
		}
	}
	for seed := uint64(0); c.states < goal; seed++ {
		c.run(c.randomWorkload(in, seed))
		if c.failure != nil {
			t.Fatalf("seed %d: %v", seed, c.failure)
		}
	}
	t.Logf("%d crash states", c.states)
}

func TestDataReportedAsHoles(t *testing.T) { onEveryLayout(t, testDataReportedAsHoles) }

func testDataReportedAsHoles(t *testing.T, in Option) {
	some := strided(1, 30_000, 6)
	plans := []plan{editing(some, nil, nil, nil), editing(nil, some[:2], []uint64{60_002}, errAbort), editing(nil, some[:2], nil, nil), compacting}
	c := newCrashTest(0)
	c.run(workload{in: in, options: pages(1), allHoles: true, plans: plans})
	must(t, c.failure)

	// A failed sync in place has the whole file written again.
	disk, err := newSimulated(in, nil)
	must(t, err)
	s, err := openSimulated(disk, pager.Options{InPlace: true, MemoryLimit: 1 << 20})
	must(t, err)
	insert(t, s, some...)
	disk.AllHoles, disk.Before = true, failingSync(1)
	wantError(t, errorOf(s.Insert(2)), errInjected)
	wantMembers(t, s, some...)
}

// failingSync fails the nth sync from now.
func failingSync(n int) func(step string) error {
	return func(step string) error {
		if step == "sync" {
			n--
			if n == 0 {
				return errInjected
			}
		}
		return nil
	}
}

// A failed sync drops pages that no journal covers. They must reach the disk
// all the same, or it would differ from the cache for good.
func TestFailedSyncWithoutAJournal(t *testing.T) {
	for _, inPlace := range []bool{false, true} {
		c := newCrashTest(4)
		c.failSyncWithoutAJournal(inPlace)
		must(t, c.failure)
	}
}

// If writing them again fails too, the next commit must not rest on them.
func TestTwoFailedSyncsInPlace(t *testing.T) { onEveryLayout(t, testTwoFailedSyncsInPlace) }

func testTwoFailedSyncsInPlace(t *testing.T, in Option) {
	disk, err := newSimulated(in, nil)
	must(t, err)
	s, err := openSimulated(disk, pager.Options{InPlace: true, MemoryLimit: 1 << 20})
	must(t, err)
	insert(t, s, strided(1, 9000, 18)...)
	first, second := failingSync(2), failingSync(3)
	disk.Before = func(step string) error { return errors.Join(first(step), second(step)) }
	wantError(t, errorOf(s.Insert(strided(5, 700, 200)...)), errInjected)
	must(t, s.Clear())
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		must(t, differsOnDisk(disk, rng))
	}
}

func (c *crashTest) failSyncWithoutAJournal(inPlace bool) {
	disk, err := newSimulated(Direct(), c.skipSync)
	c.fail(err)
	if err != nil {
		return
	}
	s, err := openSimulated(disk, pager.Options{InPlace: inPlace, MemoryLimit: 1 << 20})
	c.fail(err)
	if err != nil {
		return
	}
	c.fail(errors.Join(errorOf(s.Insert(strided(1, 9000, 18)...)), errorOf(s.Delete(strided(1, 9000, 12)...))))
	disk.Before = failingSync(2)
	if inPlace {
		_, err = s.Insert(50_000, simulatedUniverse)
	} else {
		err = s.Compact()
	}
	if !errors.Is(err, errInjected) {
		c.fail(fmt.Errorf("got %v after a failed sync", err))
	}
	for range 20 {
		c.fail(differsOnDisk(disk, c.rng))
	}
}

// TestFailEveryCall fails the Nth I/O call of each change of a workload, for
// every N: once, or along with all later calls until the change has ended.
func TestFailEveryCall(t *testing.T) { onEveryLayout(t, testFailEveryCall) }

func testFailEveryCall(t *testing.T, in Option) {
	t.Parallel()
	var workloads []workload
	seeds := uint64(6)
	if isPacked(in) {
		workloads, seeds = resizingWorkloads(in)[1:], 1
	}
	for seed := range seeds {
		c := newCrashTest(seed)
		workloads = append(workloads, workload{in: in, options: c.options(), plans: randomPlans(c.rng, in, 6)})
	}
	if testing.Short() {
		workloads = workloads[1:2]
	} else if isTree(in) {
		workloads = append(workloads, tallWorkload(t))
	}
	for _, w := range append(workloads, rewritingWorkloads(t, in)...) {
		disk, err := w.newDisk(nil)
		must(t, err)
		s, err := openSimulated(disk, w.options)
		must(t, err)
		current, err := w.prepare(s)
		must(t, err)
		for _, plan := range w.plans {
			next := plan(current)
			outcomes := [2]digest{current.digest(), next.after.digest()}
			for n := 0; failCall(t, disk.Kill(), w.options, next, outcomes, n, false); n++ {
				failCall(t, disk.Kill(), w.options, next, outcomes, n, true)
			}
			if err := next.run(s); !errors.Is(err, errAbort) {
				must(t, err)
				current = next.after
			}
		}
	}
}

// failCall runs a change that leads from one outcome to the other, and reports
// whether it has more than n calls.
func failCall(t *testing.T, disk *simdisk.Disk, options pager.Options, next change, outcomes [2]digest, n int, lasting bool) bool {
	defer disk.Release()
	s, err := openSimulated(disk, options)
	must(t, err)
	calls := 0
	disk.Before = func(string) error {
		calls++
		if calls == n+1 || lasting && calls > n {
			return errInjected
		}
		return nil
	}
	err = next.run(s)
	disk.Before = nil
	got, readErr := digestOf(s)
	must(t, readErr)
	// An error means no change, unless the rollback failed as well.
	want := outcomes[0]
	if err == nil || lasting && errors.Is(err, errInjected) && got == outcomes[1] {
		want = outcomes[1]
	} else if !errors.Is(err, errAbort) {
		wantError(t, err, errInjected)
	}
	equal(t, fmt.Sprintf("call %d, lasting %v, error %v", n, lasting, err), got, want)

	// The handle goes on working, and what it then commits is durable.
	const spare = simulatedUniverse - 40 // no plan has it
	insert(t, s, spare)
	want.add(spare)
	c := newCrashTest(uint64(n))
	c.examine(disk.PowerCut(c.rng), []digest{want}, false)
	must(t, c.failure)
	return calls > n
}

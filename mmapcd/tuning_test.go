package mmapcd

import (
	"iter"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/simdisk"
)

// Packages policy and advice test their rules by themselves. These tests show that each
// rule is in use, by counting the calls and pages that it saves.

// An advisedDisk counts the advice that it gets. It has no page cached.
type advisedDisk struct {
	*countedFile
	announced           map[int64]bool // pages
	writebacks, queries uint64
	answersProbes       bool // so that a probe finds the cache cold
}

func (d *advisedDisk) ReadAhead(off, length int64) {
	for page := off / format.PageSize; page*format.PageSize < off+length; page++ {
		d.announced[page] = true
	}
}

func (d *advisedDisk) WouldWait(int64) bool { return d.answersProbes }

func (d *advisedDisk) StartWriteback(_, _ int64) { d.writebacks++ }

func (d *advisedDisk) Free() int64 {
	d.queries++
	return d.countedFile.Free()
}

func (d *advisedDisk) IsCached(_, _ int64) bool { return false }

func openAdvised(t *testing.T, contents []byte, options pager.Options) (*Set, *advisedDisk) {
	counted := &countedFile{Disk: simdisk.New(contents, 2*len(contents)+16<<20), writes: map[int64]int{}}
	disk := &advisedDisk{countedFile: counted, announced: map[int64]bool{}}
	t.Cleanup(disk.Release)
	s, err := openSimulated(disk, options)
	must(t, err)
	return s, disk
}

const (
	pageElements = 8 * format.PageSize // of a direct set
	ampleMemory  = 1 << 30
)

// emptyDirect returns an empty direct set of about so many pages.
func emptyDirect(t *testing.T, pages uint64) []byte {
	return readFile(t, closedSetIn(t, Direct(), pages*pageElements))
}

func TestALargeCommitStartsWritingBeforeItsSync(t *testing.T) {
	t.Parallel()
	contents := emptyDirect(t, 200)
	for name, c := range map[string]struct {
		pages  int
		noSync bool
		want   uint64
	}{
		"a small commit":    {pages: 3},
		"a large commit":    {pages: 70, want: 4},
		"one without syncs": {pages: 70, noSync: true},
	} {
		s, disk := openAdvised(t, contents, pager.Options{MemoryLimit: ampleMemory, NoSync: c.noSync})
		insert(t, s, strided(1, 2*pageElements, c.pages)...)
		equal(t, name, disk.writebacks, c.want)
	}
}

func TestALoadIntoAnEmptySetReusesItsBuffers(t *testing.T) {
	t.Parallel()
	const pages = 12_000
	s, disk := openAdvised(t, emptyDirect(t, pages), pager.Options{MemoryLimit: ampleMemory})
	load := loadOf(t, strided(1, pageElements/2, 2*pages))
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(load)) }))
	atMost(t, "pages held at once", uint64(disk.burst), 9000)
}

func TestOnlyLongReadsAreReadAhead(t *testing.T) {
	t.Parallel()
	const cells = 40_000
	for layout, in := range map[string]Option{"direct": Direct(), "tree": Packed(), "hashed": asHashTable} {
		contents := contentsAfter(t, in, cells*format.CellBits, inserting(strided(1, format.CellBits, cells)...))
		for name, members := range map[string]func(*ReadTx) iter.Seq[uint64]{
			"All":    (*ReadTx).All,
			"Sorted": (*ReadTx).Sorted,
		} {
			for _, wanted := range []int{10, cells} {
				s, disk := openAdvised(t, contents, pager.Options{MemoryLimit: ampleMemory})
				disk.answersProbes = isTree(in) // the others would prefetch for a few cells too
				must(t, s.View(func(r *ReadTx) error {
					left := wanted
					members(r)(func(uint64) bool { left--; return left > 0 })
					return nil
				}))
				equal(t, layout+", "+name+": reads ahead", len(disk.announced) > 0, wanted == cells)
			}
		}
	}
}

func TestOnlyLongRangesAskForTheFreeDisk(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		in       Option
		shortest uint64 // that asks
	}{
		"direct": {Direct(), 64 * pageElements},
		"hashed": {asHashTable, 1 << 20},
	} {
		contents := readFile(t, closedSetIn(t, c.in, 1<<22))
		for _, length := range []uint64{c.shortest - format.CellBits, c.shortest} {
			s, disk := openAdvised(t, contents, pager.Options{MemoryLimit: ampleMemory})
			must(t, s.Update(func(tx *Tx) error {
				_, err := tx.InsertRange(1, length)
				equal(t, name+": asks before the commit", disk.queries > 0, length == c.shortest)
				return err
			}))
		}
	}
}

// The range takes more pages than the memory holds, but far fewer than the set has.
func TestDeletingASmallRangeDoesNotRewriteASparseSet(t *testing.T) {
	t.Parallel()
	const pages, n = 2000, 2000 * pageElements
	contents := contentsAfter(t, Direct(), n, inserting(drawn(1, n, 20_000)...))
	load := loadOf(t, nil, [2]uint64{1, n / 50})
	for name, change := range map[string]func(*Tx) error{
		"DeleteRange": func(tx *Tx) error { return errorOf(tx.DeleteRange(1, n/50)) },
		"DeleteLoad":  func(tx *Tx) error { return errorOf(tx.DeleteLoad(load)) },
	} {
		s, disk := openAdvised(t, contents, pager.Options{MemoryLimit: 16 * format.PageSize})
		must(t, s.Update(change))
		written := uint64(0)
		for page := range int64(pages) {
			written += uint64(min(disk.writes[page], 1))
		}
		atMost(t, name+": pages written", written, pages/2)
	}
}

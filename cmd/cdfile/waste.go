package main

import (
	"fmt"
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd"
)

// A direct set wastes disk if it grows by more than muchDisk, and by more than
// wasteFactor times what a packed one would. The reverse cannot happen: at worst, a
// packed set takes about twice as much.
const (
	muchDisk    = 64 << 20
	wasteFactor = 10
)

// warnOfLoad speaks up before a load of so many elements wastes disk.
func (c *call) warnOfLoad(s *mmapcd.Set, load *mmapcd.Load, elements uint64) {
	const pageSize = 4 << 10
	if s.Layout() != mmapcd.DirectLayout || elements < muchDisk/(2*pageSize) {
		return
	}
	// What the file has already may be the very pages that the load needs. The
	// estimates read all of the load, so they wait until they can matter.
	stats, err := s.Stats()
	if err != nil || stats.FileSize-stats.DiskUsed <= muchDisk || elements < uint64(stats.DiskUsed)/(2*pageSize) {
		return
	}
	packed := load.DiskSpace(mmapcd.PackedLayout)
	if stats.FileSize-stats.DiskUsed <= wasteFactor*packed {
		return
	}
	if need := load.DiskSpace(mmapcd.DirectLayout) - stats.DiskUsed; need > max(muchDisk, wasteFactor*packed) {
		c.noteWaste("this will take", need, packed)
	}
}

func (c *call) noteWaste(takes string, direct, packed int64) {
	c.note(fmt.Sprintf("%s about %s of disk, and would take %s in the packed layout; 'cdfile copy %s %[4]s --packed --force' changes to that",
		takes, roundSize(direct), roundSize(packed), c.path))
}

// A wasteWatch is for commands that cannot know beforehand what they will add. It
// looks at the set after their commits, and speaks up once.
type wasteWatch struct {
	*call
	set  *mmapcd.Set
	due  int64 // the disk used at which to look closely
	done bool
}

func (c *call) watchWaste(s *mmapcd.Set) *wasteWatch {
	stats, err := s.Stats()
	return &wasteWatch{call: c, set: s, due: stats.DiskUsed + muchDisk, done: err != nil || s.Layout() != mmapcd.DirectLayout}
}

// look ignores errors, since the command's own work does not depend on it.
func (w *wasteWatch) look() {
	if w.done {
		return
	}
	stats, err := w.set.Stats()
	if err != nil || stats.DiskUsed <= w.due {
		return
	}
	w.due = stats.DiskUsed + muchDisk
	var packed int64
	err = w.set.View(func(r *mmapcd.ReadTx) error {
		packed = packedSize(r, w.set.Universe())
		return nil
	})
	if err == nil && stats.DiskUsed > wasteFactor*packed {
		w.noteWaste(w.path+" now takes", stats.DiskUsed, packed)
		w.done = true
	}
}

// packedSize estimates the disk that the members would take in a packed set. That stores an
// offset for each member, or an offset and a length for each run, or a bit for each element,
// whichever is least. A sample shows how the members lie among their neighbours.
func packedSize(r *mmapcd.ReadTx, u mmapcd.Universe) int64 {
	const samples, membersInPage = 200, 1000
	// An offset must reach across the members of one page.
	gap := (u.Last - u.First) / max(r.Len()/membersInPage, 1)
	offsetSize := (bits.Len64(gap) + 7) / 8
	var size float64
	for range samples {
		if x, ok := r.Random(nil); ok {
			window := r.Window(x &^ 63)
			members, runs := bits.OnesCount64(window), bits.OnesCount64(window&^(window<<1))
			size += float64(min(members*offsetSize, runs*(offsetSize+1))) / float64(members)
		}
	}
	return int64(min(size/samples*float64(r.Len()), float64(u.Last-u.First)/8))
}

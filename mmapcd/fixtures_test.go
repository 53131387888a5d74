package mmapcd

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/format"
)

// Every release must open these files; see testdata/README.md.
func TestStoredFiles(t *testing.T) {
	paths, err := filepath.Glob("../testdata/*/*.cd")
	must(t, err)
	equal(t, "files", len(paths), 23)
	for _, path := range paths {
		t.Run(filepath.Base(filepath.Dir(path))+"/"+filepath.Base(path), func(t *testing.T) {
			members := model{}
			for _, line := range strings.Fields(string(readFile(t, strings.TrimSuffix(path, ".cd")+".txt"))) {
				x, err := strconv.ParseUint(line, 10, 64)
				must(t, err)
				members[x] = true
			}
			contents := readFile(t, path)
			scratch := writeTemp(t, contents)
			reader := openSet(t, scratch, ReadOnly())
			wantMembers(t, reader, members.sorted()...)
			equalLists(t, "bytes after reading", readFile(t, scratch), contents)

			s := openSet(t, scratch, NoSync())
			u := s.Universe()
			for step := range uint64(fewerIfShort(150, 30)) {
				x := u.First + (step*step*131+128)%cmp.Or(u.Size(), math.MaxUint64)
				must(t, s.Update(func(tx *Tx) error {
					if step%3 == 2 {
						popped, _ := tx.Pop()
						delete(members, popped)
					}
					members.set(x, !members[x])
					return errorOf(tx.Flip(x))
				}))
				wantMembers(t, s, members.sorted()...)
			}
			if onWindows { // which cannot shorten what the reader maps
				must(t, reader.Close())
			}
			must(t, s.Close())
			closed, size := readFile(t, scratch), format.FileSize(u.Size())
			if s.Layout() == PackedLayout {
				size, _ = format.DecodeLength(binary.LittleEndian.Uint64(closed[format.PackedLengthOffset:]))
			}
			equal(t, "closed size", int64(len(closed)), size)
			equal(t, "header kept", slices.Equal(closed[:format.CountOffset], contents[:format.CountOffset]), true)
		})
	}
}

// This file has runs that are too long to list. It holds tallRuns, less one range.
func TestStoredTallTree(t *testing.T) {
	packed, err := gzip.NewReader(bytes.NewReader(readFile(t, "../testdata/v4/tall.cd.gz")))
	must(t, err)
	contents, err := io.ReadAll(packed)
	must(t, err)
	wantTallTree(t, contents)
	gone := modelOfRuns([2]uint64{1 << 58, 1<<58 + 1<<57})
	s, rng := openSet(t, writeTemp(t, contents), NoSync()), rand.New(rand.NewPCG(1, 1))
	m := combined(inFirstOnly, modelOfRuns(tallRuns()...), gone)
	must(t, s.Update(func(tx *Tx) error {
		m.verify(t, &tx.ReadTx, rng)
		must(t, errorOf(tx.InsertMany(strided(gone[0], 1<<40, 5000)))) // which takes the free pages
		combined(inAny, m, modelOfRuns(singleRuns(strided(gone[0], 1<<40, 5000))...)).verify(t, &tx.ReadTx, rng)
		return nil
	}))
}

package mmapcd

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestOpenOrCreateAllAtOnce(t *testing.T) { onCurrentLayouts(t, testOpenOrCreateAllAtOnce) }

func testOpenOrCreateAllAtOnce(t *testing.T, in Option) {
	const workers = 6
	for range fewerIfShort(10, 2) {
		path := tempPath(t)
		inParallel(t, workers, func(worker int) error {
			s, err := OpenOrCreate(path, 1000, in, Replace(), NoSync())
			if err != nil {
				return err
			}
			return errors.Join(errorOf(s.Insert(uint64(1+worker))), s.Close())
		})
		s := openSet(t, path)
		wantMembers(t, s, strided(1, 1, workers)...)
		equal(t, "packed", s.Layout() == PackedLayout, isPacked(in))
	}
}

func TestOpenOrCreateRefusesAnotherUniverse(t *testing.T) {
	universes := []struct {
		n    uint64
		opts []Option
	}{{1000, nil}, {1001, nil}, {1000, []Option{First(0)}}, {1000, []Option{IPv4()}}, {0, []Option{Uint64()}}, {0, []Option{Text()}}}
	for made, old := range universes {
		s := createSet(t, old.n, old.opts...)
		insert(t, s, 7)
		before := readFile(t, s.path)
		for asked, u := range universes {
			if asked != made {
				wantError(t, errorOf(OpenOrCreate(s.path, u.n, u.opts...)), ErrUniverse)
			}
		}
		equalLists(t, "the file", readFile(t, s.path), before)
		again, err := OpenOrCreate(s.path, old.n, append(old.opts, Packed())...)
		must(t, err)
		wantMembers(t, again, 7)
		must(t, again.Close())
	}
}

func TestOpenOrCreateLeavesOtherFilesAlone(t *testing.T) {
	path := writeTemp(t, []byte("notes"))
	wantError(t, errorOf(OpenOrCreate(path, 1000, Replace())), ErrNotSet)
	equal(t, "the file", string(readFile(t, path)), "notes")
	wantError(t, errorOf(OpenOrCreate(filepath.Join(t.TempDir(), "missing", "set.cd"), 1000)), fs.ErrNotExist)
	path = tempPath(t)
	wantError(t, errorOf(OpenOrCreate(path, 0)), ErrOutOfRange)
	wantError(t, errorOf(os.Stat(path)), fs.ErrNotExist)
}

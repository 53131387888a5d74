package osfile

import (
	"bytes"
	"math"
	"os"
	"testing"
)

func TestIDsWhenTheIndexIsNotUnique(t *testing.T) {
	none, invalid := fileID{}, fileID(bytes.Repeat([]byte{0xff}, 16))
	for name, c := range map[string]struct {
		index uint64
		a, b  fileID
		same  bool
	}{
		"two files with one index": {7, fileID{0: 7, 8: 1}, fileID{0: 7, 8: 2}, false},
		"two links to a file":      {7, fileID{0: 7, 8: 1}, fileID{0: 7, 8: 1}, true},
		"two links, only an index": {7, none, none, true},
		"two links, only an ID":    {math.MaxUint64, fileID{0: 7}, fileID{0: 7}, true},
		"two files, no numbers":    {0, none, none, false},
		"two files, invalid ones":  {math.MaxUint64, invalid, invalid, false},
	} {
		a, b := newID(1, c.index, c.a, `C:\a`), newID(1, c.index, c.b, `C:\b`)
		if (a == b) != c.same || (a.Compare(b) == 0) != c.same || a.Compare(b) != -b.Compare(a) {
			t.Errorf("%s: equal: %v; compared: %d and %d", name, a == b, a.Compare(b), b.Compare(a))
		}
	}
}

func TestIDHasTheWideFileID(t *testing.T) {
	path := newPath(t)
	must(t, os.Link(path, path+"2"))
	f, link, other := openForTest(t, path), openForTest(t, path+"2"), openForTest(t, newPath(t))
	if f.fileID() == (fileID{}) {
		t.Skip("this file system has no 128-bit IDs")
	}
	if f.ID() != link.ID() || f.ID().tieBreaker == other.ID().tieBreaker {
		t.Errorf("a file, a link to it and another file have %x, %x and %x", f.ID(), link.ID(), other.ID())
	}
}

package osfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// Syncing the directory of some other file would leave this one's name at risk.
func TestDirectoryToSyncIsThatOfTheOpenFile(t *testing.T) {
	path, err := filepath.EvalSymlinks(newPath(t))
	must(t, err)
	f := openForTest(t, path)
	if dir, known := f.dirWithEntry(); !known || dir != filepath.Dir(path) {
		t.Errorf("got %q, %v for %s", dir, known, path)
	}
	must(t, errors.Join(os.Rename(path, t.TempDir()+"/moved"), os.WriteFile(path, nil, 0o666)))
	if dir, known := f.dirWithEntry(); known {
		t.Errorf("got %q, which has another file by that name", dir)
	}
}

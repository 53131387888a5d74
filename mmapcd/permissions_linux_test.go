package mmapcd

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// unusualPerm is what no common umask leaves, and not the fallback of 0600 either.
const unusualPerm fs.FileMode = 0o604

func wantPerm(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	equal(t, "permissions of "+filepath.Base(path), info.Mode().Perm(), want)
}

// copyEveryWay writes a copy of s into dir by each method that inherits permissions.
func copyEveryWay(s *Set, dir string) error {
	snapshot, err := s.Snapshot()
	if err != nil {
		return err
	}
	return errors.Join(s.Copy(dir+"/copy"), Union(s).Save(dir+"/saved"), snapshot.Copy(dir+"/of snapshot"), snapshot.Close())
}

func TestCopiesHaveThePermissionsOfTheOpenFile(t *testing.T) {
	for name, whileAway := range map[string]func(t *testing.T, write func() error){
		"after Chdir": func(t *testing.T, write func() error) {
			t.Chdir(t.TempDir())
			must(t, write())
		},
		"after Chdir to a file of the same name": func(t *testing.T, write func() error) {
			t.Chdir(filepath.Dir(writeTemp(t, nil)))
			must(t, errors.Join(os.Chmod("set.cd", 0o666), write()))
		},
		"without the right to search its directory": func(t *testing.T, write func() error) {
			dir, err := os.Getwd()
			must(t, err)
			restricted(t, dir, 0, write)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(filepath.Dir(closedSet(t, 100, 7)))
			s, copies := openSet(t, "set.cd"), t.TempDir()
			must(t, os.Chmod("set.cd", unusualPerm))
			whileAway(t, func() error { return copyEveryWay(s, copies) })
			for _, name := range []string{"copy", "saved", "of snapshot"} {
				wantPerm(t, filepath.Join(copies, name), unusualPerm)
			}
		})
	}
}

func TestASetThatLostItsNameIsNotCopied(t *testing.T) {
	for name, lose := range map[string]func(path string) error{
		"removed":           os.Remove,
		"renamed":           func(path string) error { return os.Rename(path, path+"2") },
		"directory removed": func(path string) error { return os.RemoveAll(filepath.Dir(path)) },
	} {
		t.Run(name, func(t *testing.T) {
			s, path := createSet(t, 100), tempPath(t)
			must(t, lose(s.path))
			wantError(t, errorOf(s.Snapshot()), ErrReplaced)
			wantError(t, s.Copy(path), ErrReplaced)
			wantError(t, Union(s).Save(path), ErrReplaced)
			wantError(t, errorOf(os.Stat(path)), fs.ErrNotExist)
		})
	}
}

func TestReplaceKeepsThePermissionsOfTheFileThatItReplacesInTheEnd(t *testing.T) {
	old, newer := createSet(t, 100), closedSet(t, 100)
	must(t, os.Chmod(newer, unusualPerm))
	locked, waiting, done := make(chan struct{}), make(chan struct{}, 1), make(chan error)
	go func() {
		done <- old.Update(func(*Tx) error {
			close(locked)
			<-waiting
			return errors.Join(os.Rename(newer, old.path), errAbort)
		})
	}()
	<-locked
	s, err := Create(old.path, 200, Replace(), OnWait(func() { waiting <- struct{}{} }))
	must(t, err)
	must(t, s.Close())
	wantError(t, <-done, errAbort)
	wantPerm(t, old.path, unusualPerm)
}

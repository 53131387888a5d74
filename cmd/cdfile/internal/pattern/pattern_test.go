package pattern

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestExpand(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	t.Setenv("USERPROFILE", dir)
	for _, name := range []string{"a/1.cd", "a/2.cd", "a/.3.cd", "a/1.cd-journal", "b/1.cd", "c[1].cd", "file"} {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for pattern, want := range map[string]string{
		"a/*.cd":       "a/1.cd a/2.cd",
		"a/.*.cd":      "a/.3.cd",
		"a/[!1].cd":    "a/2.cd",
		"*/1.cd":       "a/1.cd b/1.cd",
		"~/b/?.cd":     filepath.ToSlash(dir) + "/b/1.cd",
		"c[1].cd":      "c[1].cd",
		"missing.cd":   "missing.cd",
		"missing/*.cd": "",
		"file/*.cd":    "",
	} {
		names, err := Expand(pattern)
		if got := filepath.ToSlash(strings.Join(names, " ")); err != nil || got != want {
			t.Errorf("%s gives %q and error %v, want %q", pattern, got, err, want)
		}
	}
	for _, pattern := range []string{"a/[1.cd", "missing/[1.cd", "{a,b}/*.cd"} {
		if names, err := Expand(pattern); err == nil {
			t.Errorf("%s gives %q, want an error", pattern, names)
		}
	}
}

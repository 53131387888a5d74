//go:build unix

package main

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func TestWasteOfDiskIsNotedOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	s := newShell(t)
	var ids strings.Builder
	for page := range 17_500 { // next to each other, since such a file is quick to remove
		fmt.Fprintln(&ids, page<<15+1)
	}
	s.write("ids", ids.String())
	s.want(`
		cdfile insert p.cd --create 1e9 --packed --from ids
		cdfile export p.cd --format roaring >bitmap
		cdfile insert a.cd --create 1e9 --from ids 2>notes
		cdfile insert a.cd --from ids
		cdfile uniq b.cd --create 1e9 ids 2>>notes >/dev/null
		cdfile import c.cd --create 1e9 --format roaring <bitmap 2>>notes
		sed -n 's/.* MiB of disk, and would take [6-8][0-9]\.[0-9] KiB .*copy \([a-c]\).cd .*--packed.*/\1/p' notes
		wc -l <notes | tr -d ' '
		echo 1-600000000 | cdfile uniq dense.cd --create 1e9`, "a\nb\nc\n3\n1-600000000")
}

func TestWindowBeyondTheMemoryIsRefused(t *testing.T) {
	needTool(t, "zstd")
	if runtime.GOOS != "linux" || runtime.GOARCH == "386" || testing.Short() {
		t.Skip("needs a limit on data that counts mappings, and no race detector")
	}
	newShell(t).want(`
		seq 3 | zstd --long=31 >long.zst
		cdfile insert s.cd --create 9 <long.zst
		cdfile count s.cd
		ulimit -d 400000
		seq 4 | zstd --long=27 | cdfile insert s.cd
		cdfile insert s.cd <long.zst 2>error || echo $?
		sed 's/ of more than.*//' error`, "3\n2\ncdfile: stdin, line 1: this zstd stream needs a window")
}

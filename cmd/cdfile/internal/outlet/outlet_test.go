//go:build unix

package outlet

import (
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The pipe does not block, so a write that would have blocked comes back short. Writes and reads
// of odd sizes leave its pages partly filled.
func TestAPipeTakesAllTheRoomThatIsPromised(t *testing.T) {
	r, w, err := os.Pipe()
	must(t, err)
	defer r.Close()
	defer w.Close()
	o, rng, queued, refusals := New(w), rand.New(rand.NewPCG(1, 1)), 0, 0
	for range 20_000 {
		room := o.Room(1+rng.IntN(smallWrite), 0)
		if room == 0 {
			refusals++
		}
		if room == 0 || queued > 0 && rng.IntN(30) == 0 {
			read, err := io.CopyN(io.Discard, r, int64(1+rng.IntN(queued)))
			must(t, err)
			queued -= int(read)
			continue
		}
		size := room
		if rng.IntN(8) > 0 {
			size = min(room, 2000+rng.IntN(300))
		}
		o.control(func(fd int) {
			if n, err := unix.Write(fd, make([]byte, size)); n != size {
				t.Fatalf("with %d bytes in the pipe and room for %d, it took %d of %d: %v", queued, room, n, size, err)
			}
		})
		queued += size
	}
	if refusals == 0 {
		t.Error("the pipe was never full")
	}
}

func TestABrokenPipeHasRoomSoThatTheWriteFails(t *testing.T) {
	r, w, err := os.Pipe()
	must(t, err)
	defer w.Close()
	o := New(w)
	for room := o.Room(1, 0); room > 0; room = o.Room(1, 0) {
		_, err := o.Write(make([]byte, room))
		must(t, err)
	}
	must(t, r.Close())
	if o.Room(1, 0) == 0 {
		t.Error("uniq would wait for ever for a reader that has gone")
	}
}

func TestAFailedSyncIsNotForgotten(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "out"))
	must(t, err)
	o := New(file)
	_, err = o.Write(make([]byte, syncStep))
	must(t, err)
	if o.syncing == nil {
		t.Error("no sync was started in the background")
	}
	must(t, o.Sync())
	_, err = o.Write([]byte("line\n"))
	must(t, err)
	must(t, file.Close())
	for attempt := range 2 {
		if o.Sync() == nil {
			t.Errorf("sync %d succeeded although the output is not on the disk", attempt+1)
		}
	}
}

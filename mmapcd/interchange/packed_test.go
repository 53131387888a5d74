package interchange

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd"
)

func createAt(t *testing.T, path string, n uint64, in mmapcd.Option, members ...uint64) *mmapcd.Set {
	s, err := mmapcd.Create(path, n, in, mmapcd.First(0), mmapcd.NoSync(), mmapcd.Replace())
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	_, err = s.Insert(members...)
	must(t, err)
	return s
}

func TestRoundTripsOfPackedSets(t *testing.T) {
	wide, rng := []uint64{0, 1<<32 - 1, 1 << 32, math.MaxUint64 - 1, math.MaxUint64}, rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		wide = append(wide, rng.Uint64())
	}
	slices.Sort(wide)
	for _, c := range []struct {
		format  Format
		n       uint64
		in      mmapcd.Option
		members []uint64
	}{
		{Roaring, 1 << 32, mmapcd.Packed(), mixed(1<<32 - 400_000)},
		{Redis, 0, mmapcd.Uint64(), mixed(3)},
		{Roaring64, 0, mmapcd.Uint64(), mixed(math.MaxUint64 - 399_999)},
		{Roaring64, 0, mmapcd.Uint64(), wide},
		{Roaring64, 0, mmapcd.Uint64(), nil},
	} {
		dir := t.TempDir()
		encoded := export(t, createAt(t, filepath.Join(dir, "from"), c.n, c.in, c.members...), c.format)
		s := createAt(t, filepath.Join(dir, "to"), c.n, c.in)
		_, err := Import(s, bytes.NewReader(encoded), c.format)
		must(t, errors.Join(err, s.Check()))
		if !slices.Equal(decodeIndependently(t, encoded, c.format), c.members) || !slices.Equal(membersOf(t, s), c.members) {
			t.Errorf("%s of %d members: the export or the import has others", c.format, len(c.members))
		}
	}
}

func TestExportRefusesEveryFlip(t *testing.T) {
	const n, barrier = 1 << 20, format.HeaderSize + 24
	var members []uint64
	for i := range uint64(700) {
		members = append(members, 1301*i)
	}
	for _, c := range []struct {
		in          mmapcd.Option
		off, length int
	}{{mmapcd.Direct(), barrier, 8}, {mmapcd.Packed(), format.PageSize + 100, 16}} {
		path := filepath.Join(t.TempDir(), "set.cd")
		must(t, createAt(t, path, n, c.in, members...).Close()) // which drops the journal
		s, err := mmapcd.Open(path)
		must(t, err)
		defer s.Close()
		good, err := os.ReadFile(path)
		must(t, err)
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		must(t, err)
		defer file.Close()
		for bit := -1; bit < 8*c.length; bit++ {
			damaged := slices.Clone(good)
			if bit < 0 {
				end := len(bytes.TrimRight(damaged, "\x00"))
				clear(damaged[end-end/50:])
			} else {
				damaged[c.off+bit/8] ^= 1 << (bit % 8)
			}
			_, err := file.WriteAt(damaged, 0)
			must(t, err)
			for _, f := range []Format{Roaring, Roaring64, Redis} {
				var out bytes.Buffer
				if err := Export(s, &out, f); !errors.Is(err, mmapcd.ErrCorrupt) || out.Len() > 0 {
					t.Errorf("%v, bit %d, %s: got %v after %d bytes", s.Layout(), bit, f, err, out.Len())
				}
			}
		}
	}
}

func TestExportRefusesARunThatNoBitmapCanHold(t *testing.T) {
	s, err := mmapcd.Create(filepath.Join(t.TempDir(), "set.cd"), 0, mmapcd.Uint64(), mmapcd.NoSync())
	must(t, err)
	defer s.Close()
	for hi, wantErr := range map[uint64]error{1 << 33: nil, 1 << 43: mmapcd.ErrOutOfRange, 1 << 63: mmapcd.ErrOutOfRange} {
		must(t, s.Update(func(tx *mmapcd.Tx) error {
			tx.Clear()
			_, err := tx.InsertRange(0, hi)
			return err
		}))
		var out bytes.Buffer
		if err := Export(s, &out, Roaring64); !errors.Is(err, wantErr) || (out.Len() == 0) != (wantErr != nil) {
			t.Errorf("0-%d: got %v after %d bytes", hi, err, out.Len())
		}
	}
}

package store

import (
	"path/filepath"
	"runtime"
	"testing"
	"weak"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/simdisk"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An overtaken layout is one that a writer changes in the middle of a read, which
// then gives an answer that no commit would.
type overtaken struct {
	layout.Layout
	meanwhile func()
}

func (o overtaken) Contains(uint64) bool {
	o.meanwhile()
	return true
}

func (o overtaken) Choice() (uint64, bool) {
	o.meanwhile()
	return 999, true
}

func TestLookupThatACommitOvertakes(t *testing.T) {
	for name, isWrong := range map[string]func(*Set) (bool, error){
		"Contains": func(s *Set) (bool, error) { return s.Contains(999) },
		"Choice": func(s *Set) (bool, error) {
			x, _, err := s.Choice()
			return x == 999, err
		},
	} {
		for _, faults := range []bool{false, true} {
			file := NewFile{Path: filepath.Join(t.TempDir(), "set.cd"), Identity: format.Identity{Description: format.Description{Header: format.Header{N: 1000}}}}
			must(t, file.Create())
			s, err := Open(file.Path, pager.Options{NoSync: true})
			must(t, err)
			insert := func(x uint64) {
				must(t, s.UpdateShared(func(t *engine.Tx) error { return t.ChangeMany(layout.Set, []uint64{x}, x, x, nil) }))
			}
			insert(1)
			_, err = s.Len()
			must(t, err)
			now := *s.last.Load()
			changing := overtaken{now.layout, func() {
				insert(2)
				if faults {
					panic("a page that the commit has cut off")
				}
			}}
			now.layout, now.lookup = changing, changing
			s.last.Store(&now)
			if wrong, err := isWrong(s); wrong || err != nil {
				t.Errorf("%s: the answer is wrong: %v; error: %v", name, wrong, err)
			}
			if s.last.Load() == &now {
				t.Errorf("%s: it was not tried again without a lock", name)
			}
			must(t, s.Close())
		}
	}
}

func TestCloseDropsThePagesOfAPeek(t *testing.T) {
	file := NewFile{Path: filepath.Join(t.TempDir(), "set.cd"), Identity: format.Identity{Description: format.Description{Header: format.Header{N: 1000}}}}
	must(t, file.Create())
	writer, err := Open(file.Path, pager.Options{NoSync: true})
	must(t, err)
	defer writer.Close()
	reader, err := Open(file.Path, pager.Options{ReadOnly: true})
	must(t, err)
	var tx engine.Tx
	must(t, writer.Update(new(pager.Wait), 0, &tx, func() error {
		must(t, tx.ChangeRange(layout.Set, 1, 2))
		must(t, tx.ChangeRange(layout.Set, 3, 4)) // which spills
		_, err := reader.Len()
		must(t, err)
		page := weak.Make(reader.last.Load().peek.Memory().ReadPage(0))
		runtime.GC()
		if page.Value() == nil {
			t.Error("a patched page is not kept for the next lookup")
		}
		must(t, reader.Close())
		runtime.GC()
		if page.Value() != nil {
			t.Error("a patched page is kept after Close")
		}
		return nil
	}))
	runtime.KeepAlive(reader)
}

// An overtakenFile calls a function when it is first asked for its length.
type overtakenFile struct {
	simdisk.Onlooker
	meanwhile func()
}

func (f *overtakenFile) Length() (int64, error) {
	if meanwhile := f.meanwhile; meanwhile != nil {
		f.meanwhile = nil
		meanwhile()
	}
	return f.Onlooker.Length()
}

// Open goes by a peek, so it would refuse a sound set.
func TestPeekThatACommitOvertakesIsNoDamage(t *testing.T) {
	disk := simdisk.New(nil, 1<<20)
	p, err := Initialize(disk, format.Identity{Description: format.Description{Header: format.Header{N: 1 << 20}, Packed: true}}, pager.Options{MemoryLimit: 1 << 20})
	must(t, err)
	writer := New("writer", p)
	members := make([]uint64, 1000)
	for n := range members {
		members[n] = 64 * uint64(n)
	}
	for _, op := range []layout.Op{layout.Set, layout.Unset} {
		must(t, writer.UpdateShared(func(t *engine.Tx) error { return t.ChangeMany(op, members, 0, members[999], nil) }))
	}
	file := &overtakenFile{simdisk.Onlooker{Disk: disk}, func() { must(t, writer.Compact()) }}
	p, err = pager.Open(file, pager.Options{ReadOnly: true})
	must(t, err)
	if err := New("reader", p).headerDamage(); err != nil {
		t.Error(err)
	}
	if file.meanwhile != nil {
		t.Error("no commit has overtaken the peek")
	}
}

package mmapcd

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// exercise checks that a set with any contents fails cleanly, and that a repair
// makes it whole without losing what a reader could see. The disk has little
// room, so a file that grows without bound gets an error that is not allowed.
func exercise(t *testing.T, contents []byte) {
	disk := diskWith(contents)
	reader := openDisk(t, disk, pager.Options{ReadOnly: true})
	visible, readErr := membersOf(reader)
	_, _, _ = reader.Choice()
	_, _ = reader.Contains(130)
	for _, use := range []func(s *Set) error{
		(*Set).Compact,
		(*Set).Clear,
		func(s *Set) error {
			return s.Update(func(tx *Tx) error {
				_ = collectRuns(tx.Runs(0, math.MaxUint64))
				tx.Sample(3, nil)
				tx.Random(nil)
				tx.Select(tx.Len() / 2)
				tx.Absent()
				return nil
			})
		},
		func(s *Set) error {
			return s.Update(func(tx *Tx) error {
				_, _ = tx.DeleteMany(strided(1, 129, 3))
				_, _ = tx.InsertMany(strided(1, 129, int(min(s.Universe().Last/129, 700))))
				for _, ok := tx.Pop(); ok; _, ok = tx.Pop() {
				}
				return nil
			})
		},
	} {
		err := use(openDisk(t, diskWith(contents), pager.Options{MemoryLimit: 1 << 20}))
		if readErr == nil || !errors.Is(err, ErrCorrupt) && !errors.Is(err, ErrInterrupted) && !errors.Is(err, ErrTruncated) {
			must(t, err)
		}
	}
	s := openDisk(t, disk, pager.Options{})
	_, err := s.store.Repair()
	if errors.Is(err, ErrTruncated) && errors.Is(readErr, ErrTruncated) {
		return // a packed file may claim any length
	}
	must(t, err)
	repaired, err := membersOf(s)
	must(t, err)
	if readErr == nil {
		equalLists(t, "members of a whole set after a repair", repaired, visible)
	}
}

// fuzzedFiles returns a small direct set and a small hash table.
func fuzzedFiles(f *testing.F) (direct, packed []byte) {
	members := inserting(1, 130, 600, 1100, 1299)
	direct = contentsAfter(f, Direct(), 1300, members)
	// A fixed seed makes a failure repeat.
	packed = contentsAfter(f, asHashTable, 1<<20+9)
	table := format.Table{Seed: 1, IndexPages: 1}.Encode(0)
	copy(packed[format.TableOffset:], table[:])
	s := openSet(f, writeTemp(f, packed), NoSync())
	must(f, errors.Join(s.Update(members), s.Close()))
	return direct, readFile(f, s.path)
}

func FuzzBody(f *testing.F) {
	good, _ := fuzzedFiles(f)
	f.Add(good[format.CountOffset:])
	f.Add(bytes.Repeat([]byte{0xff}, 300))
	f.Add(bytes.Repeat(word(2), 40))
	f.Fuzz(func(t *testing.T, b []byte) {
		contents := slices.Clone(good)
		copy(contents[format.CountOffset:], b)
		exercise(t, contents)
	})
}

// FuzzHashTable overwrites the start of each part of the file, and repeats the
// slots to fill pages. If vouched is set, the checksums fit the result.
func FuzzHashTable(f *testing.F) {
	_, good := fuzzedFiles(f)
	head, entries := good[format.CountOffset:format.TableOffset+format.TableSize], good[format.EntryOffset(0):][:5*format.EntrySize]
	for _, vouched := range []bool{false, true} {
		f.Add(head, []byte{}, uint16(0), entries, vouched)
		f.Add(head, word(1<<32|1), uint16(memory.PageWords), entries, vouched)
		f.Add(head, word(math.MaxUint64), uint16(memory.PageWords-1), bytes.Repeat(word(2), 10), vouched)
		f.Add(bytes.Repeat([]byte{0xfe}, len(head)), word(3), uint16(9), word(math.MaxUint64), vouched)
		f.Add(slices.Concat(head[:format.TableEntriesOffset-format.CountOffset], word(format.GroupEntries), word(4)), []byte{}, uint16(0), []byte{}, vouched)
	}
	f.Fuzz(func(t *testing.T, head, slots []byte, repeats uint16, entries []byte, vouched bool) {
		contents := slices.Clone(good)
		copy(contents[format.CountOffset:format.PageSize], head)
		copy(contents[format.PageSize:format.EntryOffset(0)], bytes.Repeat(slots[:min(len(slots), 64)], int(repeats%4096)))
		copy(contents[format.EntryOffset(0):], entries)
		if vouched {
			vouchFor(contents)
		}
		exercise(t, contents)
	})
}

// vouchFor makes the count and the checksums of a file of one group fit its entries.
func vouchFor(contents []byte) {
	table, _ := format.DecodeTable([format.TableSize]byte(contents[format.TableOffset:]), 0)
	table.Sum = 0
	var count uint64
	for e := range min(table.Entries, format.GroupEntries) {
		entry := contents[format.EntryOffset(e):]
		key, members := binary.LittleEndian.Uint64(entry), binary.LittleEndian.Uint64(entry[8:])
		count, table.Sum = count+uint64(bits.OnesCount64(members)), table.Sum+format.EntrySum(key, members)
	}
	encoded := table.Encode(count)
	copy(contents[format.CountOffset:], word(count))
	copy(contents[format.TableOffset:], encoded[:])
}

func FuzzJournal(f *testing.F) {
	const nonce = 5
	direct, packed := fuzzedFiles(f)
	direct = append(direct, make([]byte, format.PageSize-len(direct))...)
	state := format.State{Generation: 3, Journal: nonce}.Encode()
	copy(direct[format.StateOffset:], state[:])
	copy(packed[format.StateOffset:], state[:])
	for _, at := range []int64{0, int64(len(packed))} {
		f.Add(at, int64(64), 32, word(1), false, []byte("junk"))
		f.Add(at, int64(format.CountOffset), 8, []byte{}, true, []byte{})
		f.Add(at, int64(-1), math.MaxInt32, []byte{}, false, format.Frame{Nonce: nonce}.Append(nil))
		f.Add(at, int64(format.PackedLengthOffset), 8, word(format.EncodeLength(format.PageSize)), false, []byte{})
		f.Add(at, int64(format.PackedLengthOffset), 8, word(format.EncodeLength(format.PackedSize(2))), false, []byte{})
		f.Add(at, int64(0), format.PageSize, []byte{}, false, []byte{})
	}
	f.Add(int64(format.EntryOffset(256)), int64(format.PageSize), 4*format.PageSize, []byte{}, false, []byte{})
	// The file is packed unless at is 0. It says that its journal is there, and
	// has it there if that is inside the file.
	f.Fuzz(func(t *testing.T, at, off int64, length int, old []byte, sealed bool, rest []byte) {
		record := format.Record{Offset: off, Length: length}
		if len(old) > 0 {
			record.Length, record.Old = len(old), old
		}
		journal := append(format.Frame{Nonce: nonce, Sealed: sealed, Records: []format.Record{record}}.Append(nil), rest...)
		if at == 0 {
			exercise(t, slices.Concat(direct, journal))
			return
		}
		contents := slices.Concat(packed, journal)
		copy(contents[format.PackedJournalOffset:], word(uint64(at)))
		if at >= format.PackedLengthOffset && at < int64(len(contents)) {
			copy(contents[at:], journal)
		}
		exercise(t, contents)
	})
}

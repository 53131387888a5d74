package spool

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestItemsComeBack(t *testing.T) {
	for _, bounds := range [][2]uint64{{5, 5}, {1, 300}, {0, 1<<32 - 1}, {77, 1 << 46}, {1, math.MaxUint64}} {
		for _, memory := range []int{0, 1 << 26} {
			rng := rand.New(rand.NewPCG(1, 2))
			s := NewItems(bounds[0], bounds[1], memory)
			var elements, ranges, gotElements, gotRanges []uint64
			for at := range 100_000 {
				lo := bounds[0] + rng.Uint64N(bounds[1]-bounds[0]+1)
				hi := lo
				if at%50 == 0 && lo < bounds[1] {
					hi = bounds[1]
					ranges = append(ranges, lo, hi)
				} else {
					elements = append(elements, lo)
				}
				if err := s.Add(lo, hi); err != nil {
					t.Fatal(err)
				}
			}
			err := errors.Join(
				s.Elements(1000, func(uint64) bool { return rng.IntN(2) == 0 }, func(xs []uint64) error { gotElements = append(gotElements, xs...); return nil }),
				s.Ranges(func(lo, hi uint64) error { gotRanges = append(gotRanges, lo, hi); return nil }))
			slices.Sort(elements)
			slices.Sort(gotElements)
			if err != nil || !slices.Equal(gotElements, elements) || !slices.Equal(gotRanges, ranges) || (s.disk.size > 0) != (memory == 0) {
				t.Errorf("%v in %d bytes: error %v, %d of %d elements, %d bytes on disk", bounds, memory, err, len(gotElements), len(elements), s.disk.size)
			}
			s.Close()
		}
	}
}

func TestEmptyPartsCostNoQuestion(t *testing.T) {
	s := NewItems(0, 1<<32-1, 1<<20)
	defer s.Close()
	var got []uint64
	questions := 0
	err := errors.Join(s.Add(3<<30, 3<<30), s.Add(1<<30, 1<<30),
		s.Elements(1, func(uint64) bool { questions++; return false }, func(xs []uint64) error { got = append(got, xs...); return nil }))
	if err != nil || !slices.Equal(got, []uint64{1 << 30, 3 << 30}) || questions > 2 {
		t.Errorf("got %v and error %v after %d questions", got, err, questions)
	}
}

func TestProducerNeverWaits(t *testing.T) {
	want := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	for _, late := range []bool{false, true} {
		var got []byte
		produced := make(chan struct{})
		err := Drain(10_000, func(w io.Writer) (err error) {
			defer close(produced)
			for part := range slices.Chunk(want, 3000) {
				_, writeErr := w.Write(part)
				err = errors.Join(err, writeErr)
			}
			return err
		}, func(r io.Reader) (err error) {
			if late {
				<-produced
			}
			got, err = io.ReadAll(r)
			return err
		})
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("got %d bytes and error %v", len(got), err)
		}
	}
}

func TestFailedConsumerStopsTheProducer(t *testing.T) {
	err := Drain(100, func(w io.Writer) (err error) {
		for err == nil {
			_, err = w.Write([]byte("more"))
		}
		return err
	}, func(io.Reader) error { return io.ErrShortWrite })
	if err != io.ErrShortWrite {
		t.Errorf("got error %v", err)
	}
}

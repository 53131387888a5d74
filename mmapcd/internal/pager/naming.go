package pager

import (
	"errors"
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// This file has the steps by which a file gets its name, and loses it.

// Initialize makes an empty file a set of this size, not yet synced. Its body
// is start and then zeros.
func Initialize(file File, d format.Description, start []byte, size int64) error {
	header, err := d.Encode()
	if err != nil {
		return err
	}
	// A file that cannot grow past its body could never commit.
	if err := file.Extend(roundUpToPage(size) + pageSize); err != nil {
		return err
	}
	if err := file.Truncate(size); err != nil {
		return err
	}
	_, err = file.WriteAt(append(header[:], start...), 0)
	return err
}

// randomGeneration returns a generation that no other copy of a file is likely to have.
// Its top two bits are clear, so that later commits can count on from it.
func randomGeneration() uint64 { return rand.Uint64() >> 2 }

// PrepareForName makes a file that nobody else has open durable, ready for its name.
// Only the returned function may follow, which closes the file.
//
// A commit to a file whose name is not durable could vanish with the name. So
// until then the file stays locked, and not idle. If this process dies first,
// the next writer's recovery syncs the name.
func (p *Pager) PrepareForName() (closeFile func(named bool) error, err error) {
	var whole state
	err = p.guard(new(Reader), func() error {
		whole = p.state()
		return nil
	})
	if err != nil {
		return nil, err
	}
	p.tidy(true)
	if err := p.locks.BecomeWriter(lock.NoWait()); err != nil {
		return nil, err
	}
	if err := p.trickle(); err != nil {
		return nil, err
	}
	// The generation is random, since no state may come twice.
	if err := errors.Join(p.setState(idle(randomGeneration()|1)), p.file.Sync()); err != nil {
		return nil, err
	}
	return func(named bool) error {
		if named {
			_ = p.setState(whole) // or else recovery does it
		}
		return p.Abandon()
	}, nil
}

// trickle writes a large new file out a little at a time. If one sync gave the disk
// all of it, the commits to every other file would wait in line behind that: beside
// a copy of 10 million packed members, for three times as long as behind its snapshot.
func (p *Pager) trickle() error {
	const step, maxSmallExtents = 8 << 20, 16
	length, err := p.file.Length()
	if err != nil || length < step {
		return err
	}
	small := 0
	for data := range p.data(memory.Span{End: length}) {
		for off := data.Start; off+step <= data.End; off += step {
			if err := p.file.AwaitWriteback(off, step); err != nil {
				return err
			}
		}
		if data.Len() < step {
			small++
		}
		if small > maxSmallExtents {
			break
		}
	}
	return nil
}

// Replace calls swap, which may put another file at this one's path, while
// nobody can commit here. If it did, this file is left with a new odd generation,
// which sends other handles' lookups to a View, where they learn why.
func (p *Pager) Replace(swap func()) error {
	if err := p.locks.BecomeWriter(new(Wait)); err != nil {
		return err
	}
	defer p.locks.ResignWriter()
	if _, err := p.file.VerifiedLength(); err != nil {
		return err
	}
	swap()
	// The swap stands even if the notice fails. It changes no byte of the body,
	// so it needs no exclusive lock, and another link to the file stays whole.
	_ = p.guard(new(Reader), func() error {
		if _, err := p.file.VerifiedLength(); err == nil {
			return nil
		}
		s := p.state()
		s.Generation = (s.Generation + 1) | 1
		return p.setState(s)
	})
	return nil
}

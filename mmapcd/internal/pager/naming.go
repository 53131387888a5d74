package pager

import (
	"errors"
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// This file has the pager's part in creating and replacing a set: a new file is
// initialized, and made durable before it is given its name; and an old file is locked
// while a new one takes its name.

// Initialize makes an empty file a set of this size, not yet synced. Its body
// is start and then zeros.
func Initialize(file File, id format.Identity, start []byte, size int64) error {
	header, err := id.Encode()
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

// PrepareForName syncs a new file, which nobody else has open, so that it can be given
// its name. Afterwards the pager must not be used, except through closeFile, whose
// argument says whether the name has become durable.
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
	length, err := p.file.Length()
	if err != nil {
		return nil, err
	}
	if err := advice.WriteBackInSteps(p.file, length, p.data(memory.Span{End: length})); err != nil {
		return nil, err
	}
	// An odd generation makes the state not idle. It is random, because lock-free
	// readers take a generation that they have seen before to mean the same commit.
	if err := errors.Join(p.setState(idle(randomGeneration()|1)), p.file.Sync()); err != nil {
		return nil, err
	}
	return func(named bool) error {
		if named {
			_ = p.setState(whole) // if this fails, the next writer recovers the file
		}
		return p.Abandon()
	}, nil
}

// Replace calls swap, which may put another file at this one's path, while
// nobody can commit to this one. If the path then leads elsewhere, this file gets a new
// odd generation. That sends the lock-free lookups of other handles to a View, which
// fails with [osfile.ErrReplaced].
func (p *Pager) Replace(swap func()) error {
	if err := p.locks.BecomeWriter(new(Wait)); err != nil {
		return err
	}
	defer p.locks.ResignWriter()
	if _, err := p.file.VerifiedLength(); err != nil {
		return err
	}
	swap()
	// The swap stands even if the new generation cannot be written. That write changes no
	// byte of the body, so it needs no exclusive lock, and a hard link to the old file
	// still leads to a whole set.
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

package layout

import "sync"

// A Scratch is the working memory for one batch. It is pooled, so that an operation on
// a few elements allocates nothing. Its contents are undefined when it is taken.
type Scratch struct {
	Words   Words
	Numbers [BatchSize]uint64
	Answers [BatchSize]bool
}

var scratches = sync.Pool{New: func() any { return new(Scratch) }}

// TakeScratch returns a Scratch from the pool. Release must follow.
func TakeScratch() *Scratch { return scratches.Get().(*Scratch) }

// Release returns s to the pool. Slices of it must not be used afterwards.
func (s *Scratch) Release() { scratches.Put(s) }

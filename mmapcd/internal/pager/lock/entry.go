package lock

// A Role is what a goroutine is doing with the file, or waiting to do.
type Role uint8

const (
	outside Role = iota
	// Calling is for a call that is between its transactions, or in line for one.
	Calling
	Reading
	Writing
)

// An Entry records a call of Enter, with the role that Leave must restore.
type Entry struct {
	goroutine goroutine
	outer     Role
}

// InsideRead reports whether the goroutine shares the body lock already.
func (e Entry) InsideRead() bool { return e.outer == Reading }

// Enter gives the calling goroutine a role until Leave. After Close has begun it
// fails, unless the goroutine already has a role. It also refuses to nest one
// transaction in another, which would deadlock, unless both only read.
func (l *Locks) Enter(role Role) (Entry, error) {
	g := currentGoroutine()
	l.mu.Lock()
	defer l.mu.Unlock()
	outer := l.inside[g]
	switch {
	case outer == outside && l.closed.Load():
		return Entry{}, ErrClosed
	case outer == Writing && role != Calling, outer == Reading && role == Writing:
		return Entry{}, ErrNested
	}
	l.inside[g] = max(outer, role)
	return Entry{g, outer}, nil
}

// Leave undoes Enter.
func (l *Locks) Leave(e Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if e.outer == outside {
		delete(l.inside, e.goroutine)
	} else {
		l.inside[e.goroutine] = e.outer
	}
}

// InTransaction reports whether the calling goroutine is reading or writing.
func (l *Locks) InTransaction() bool {
	g := currentGoroutine()
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.inside[g] >= Reading
}

// Close makes Enter refuse new goroutines, and waits for those that have entered to
// leave. If the wait fails, Enter accepts new goroutines again.
func (l *Locks) Close(wait *Wait) (alreadyClosed bool, err error) {
	if l.InTransaction() {
		return false, ErrNested
	}
	if l.closed.Swap(true) {
		return true, nil
	}
	empty := false
	defer unlessDone(&empty, func() { l.closed.Store(false) })
	return false, l.poll(wait, func() (bool, error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		empty = len(l.inside) == 0
		return empty, nil
	})
}

// Closed reports whether Close has begun, and not failed.
func (l *Locks) Closed() bool { return l.closed.Load() }

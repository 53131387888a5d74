package spool

import (
	"bytes"
	"io"
	"sync"
)

// Drain runs produce on a goroutine of its own, with a writer that never waits
// for consume, which reads the same bytes. It returns the error of consume, or
// else that of produce.
func Drain(memoryLimit int, produce func(io.Writer) error, consume func(io.Reader) error) error {
	p := &pipe{limit: memoryLimit}
	p.changed.L = &p.mu
	defer p.disk.discard()
	produced := make(chan error)
	go func() {
		err := produce(p)
		p.close()
		produced <- err
	}()
	err := consume(p)
	p.close()
	if produceErr := <-produced; err == nil {
		err = produceErr
	}
	return err
}

// A pipe is a queue of bytes: those in memory, then those on disk.
type pipe struct {
	limit int

	mu      sync.Mutex // guards the fields below
	changed sync.Cond
	memory  bytes.Buffer
	disk    file
	readAt  int64 // in disk
	closed  bool
}

func (p *pipe) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.changed.Signal()
	if p.closed {
		return 0, io.ErrClosedPipe
	}
	if p.readAt == p.disk.size {
		p.readAt, p.disk.size = 0, 0
		if p.memory.Len()+len(b) <= p.limit {
			return p.memory.Write(b)
		}
	}
	if _, err := p.disk.append(b); err != nil {
		return 0, err
	}
	return len(b), nil
}

func (p *pipe) Read(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.memory.Len() == 0 && p.readAt == p.disk.size {
		if p.closed {
			return 0, io.EOF
		}
		p.changed.Wait()
	}
	if p.memory.Len() > 0 {
		return p.memory.Read(b)
	}
	n, err := p.disk.ReadAt(b[:min(int64(len(b)), p.disk.size-p.readAt)], p.readAt)
	p.readAt += int64(n)
	return n, err
}

func (p *pipe) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.changed.Signal()
}

package main

import (
	"time"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// A pipeline is the input of a command, which one goroutine parses while the
// command works on the batch before. Only two batches go round: with five, their
// text falls out of the cache and filter takes a tenth longer.
type pipeline struct {
	parsed chan *input.Batch // closed at the end of the input
	spare  chan *input.Batch
	err    error // what ended the input; valid once parsed is closed

	putBack *input.Batch // received, but left for the next call of next
}

// newPipeline returns a pipeline whose producer starts with one batch of its own.
func newPipeline() *pipeline {
	p := &pipeline{parsed: make(chan *input.Batch, 1), spare: make(chan *input.Batch, 2)}
	p.spare <- new(input.Batch)
	return p
}

// startPipeline starts to read the input for a set. A command that gives up early
// leaves the parser to end with the process, since a read cannot be interrupted.
func (c *call) startPipeline(s *mmapcd.Set, options input.Options) *pipeline {
	read := c.readItems
	if s.IsText() {
		read = c.readKeys
	}
	p := newPipeline()
	parse := func() {
		defer close(p.parsed)
		p.err = read(options, func(b *input.Batch) (*input.Batch, error) {
			p.parsed <- b
			return <-p.spare, nil
		})
	}
	if c.hasItemArguments() && !c.anywhere {
		parse() // one batch, which is not worth waking a thread for
	} else {
		go parse()
	}
	return p
}

// each calls use with every batch in turn, and stops at the first error of use
// or of the input. use must not keep the batch.
func (p *pipeline) each(use func(*input.Batch) error) error {
	for b := p.next(); b != nil; b = p.next() {
		if err := use(b); err != nil {
			return err
		}
		p.recycle(b)
	}
	return p.err
}

// next returns nil at the end of the input.
func (p *pipeline) next() *input.Batch {
	if b := p.putBack; b != nil {
		p.putBack = nil
		return b
	}
	return <-p.parsed
}

// nextWithin is next, but reports false if the input pauses for that long.
func (p *pipeline) nextWithin(pause time.Duration) (b *input.Batch, ok bool) {
	if p.putBack != nil {
		return p.next(), true
	}
	select {
	case b := <-p.parsed:
		return b, true
	default:
	}
	if pause == 0 {
		return nil, false
	}
	select {
	case b := <-p.parsed:
		return b, true
	case <-time.After(pause):
		return nil, false
	}
}

// recycle hands a batch from next or nextWithin back to the parser.
func (p *pipeline) recycle(b *input.Batch) { p.spare <- b }

// Package pipeline carries batches of input from the goroutine that parses them to the
// command that works on them.
package pipeline

import (
	"time"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
)

// A Pipeline is the input of a command, which one goroutine parses while the
// command works on the batch before. Only two batches go round: with five, their
// text falls out of the cache and filter takes a tenth longer.
type Pipeline struct {
	parsed chan *input.Batch // closed at the end of the input
	spare  chan *input.Batch
	err    error // what ended the input; valid once parsed is closed

	putBack *input.Batch // received, but left for the next call of Next
}

// newPipeline returns a pipeline whose producer starts with one batch of its own.
func newPipeline() *Pipeline {
	p := &Pipeline{parsed: make(chan *input.Batch, 1), spare: make(chan *input.Batch, 2)}
	p.spare <- new(input.Batch)
	return p
}

// A Parser passes each batch of the input to deliver, and fills next the one that it gets back.
type Parser func(deliver func(*input.Batch) (*input.Batch, error)) error

// Start runs a parser on a goroutine of its own. A command that gives up early leaves the
// parser to end with the process, since a read cannot be interrupted.
func Start(parse Parser) *Pipeline {
	p := newPipeline()
	go p.run(parse)
	return p
}

// OfOneBatch is Start for a parser that delivers at most once, and so is not worth waking a
// thread for.
func OfOneBatch(parse Parser) *Pipeline {
	p := newPipeline()
	p.run(parse)
	return p
}

func (p *Pipeline) run(parse Parser) {
	defer close(p.parsed)
	p.err = parse(func(b *input.Batch) (*input.Batch, error) {
		p.parsed <- b
		return <-p.spare, nil
	})
}

// Err returns what has ended the input, once Next has returned nil.
func (p *Pipeline) Err() error { return p.err }

// Each calls use with every batch in turn, and stops at the first error of use
// or of the input. use must not keep the batch.
func (p *Pipeline) Each(use func(*input.Batch) error) error {
	for b := p.Next(); b != nil; b = p.Next() {
		if err := use(b); err != nil {
			return err
		}
		p.Recycle(b)
	}
	return p.err
}

// Next returns nil at the end of the input.
func (p *Pipeline) Next() *input.Batch {
	if b := p.putBack; b != nil {
		p.putBack = nil
		return b
	}
	return <-p.parsed
}

// NextWithin is Next, but reports false if the input pauses for that long.
func (p *Pipeline) NextWithin(pause time.Duration) (b *input.Batch, ok bool) {
	if p.putBack != nil {
		return p.Next(), true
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

// Recycle hands a batch from Next or NextWithin back to the parser.
func (p *Pipeline) Recycle(b *input.Batch) { p.spare <- b }

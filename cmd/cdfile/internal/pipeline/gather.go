package pipeline

import (
	"time"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
)

// The parser's batches are small, so that they stay in the processor's cache. Work that goes over
// a whole file for each batch is faster with larger ones, which this file makes.
const (
	// flowingItems is the least size of a batch from a fast stream. After a smaller one, waiting
	// for more would only delay the answer.
	flowingItems = 64
	// gatherPause is the longest gap in a fast stream, as when its producer has lost the processor.
	gatherPause = 10 * time.Millisecond
	// longestGathering bounds how long the first line of a batch waits for its answer.
	longestGathering = 200 * time.Millisecond
	// maxGathered keeps the offsets of a batch within their 32 bits.
	maxGathered = 1 << 30
)

// Gather copies first into all, and as many further batches as come without a pause, up to about
// so many bytes. It recycles them.
func (p *Pipeline) Gather(all, first *input.Batch, size int64) {
	const itemSize, lineSize = 16, 8
	*all = input.Batch{Items: all.Items[:0], Text: all.Text[:0], Lines: all.Lines[:0], Header: append(all.Header[:0], first.Header...)}
	start := time.Now()
	for b := first; b != nil; b, _ = p.NextWithin(gatherPause) {
		if b != first && len(b.Header) > 0 { // it must stay below the lines before it
			p.putBack = b
			return
		}
		for _, end := range b.Lines {
			all.Lines = append(all.Lines, input.LineEnd{Items: int32(len(all.Items)) + end.Items, Text: int32(len(all.Text)) + end.Text})
		}
		all.Items, all.Text = append(all.Items, b.Items...), append(all.Text, b.Text...)
		flowing := max(len(b.Items), len(b.Lines)) >= flowingItems
		p.Recycle(b)
		first = nil // the parser may send the same batch again
		held := int64(len(all.Text) + itemSize*len(all.Items) + lineSize*len(all.Lines))
		if !flowing || held >= min(size, maxGathered) || time.Since(start) >= longestGathering {
			return
		}
	}
}

// Gathering returns a pipeline of gathered batches, to which a goroutine of its own has applied
// prepare. An error of prepare ends it as one of the input would.
func (p *Pipeline) Gathering(size int64, prepare func(*input.Batch) error) *Pipeline {
	out := newPipeline()
	go func() {
		defer close(out.parsed)
		all := new(input.Batch)
		for first := p.Next(); first != nil; first = p.Next() {
			p.Gather(all, first, size)
			if out.err = prepare(all); out.err != nil {
				return
			}
			out.parsed <- all
			all = <-out.spare
		}
		out.err = p.err
	}()
	return out
}

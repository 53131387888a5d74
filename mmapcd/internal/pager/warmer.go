package pager

import (
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A warmer touches pages of the mapping on another core, so that a long walk over
// small pages meets fewer faults. It ends with its transaction.
type warmer struct {
	running sync.WaitGroup
	stop    atomic.Bool
}

func (r *Reader) warm(spans []memory.Span) {
	// A writer's spills and rollbacks would race with it.
	if r.overlay != nil || r.shared || r.p.options.InPlace || runtime.GOMAXPROCS(0) == 1 {
		return
	}
	if r.warmer == nil {
		r.warmer = new(warmer)
	}
	w, view := r.warmer, r.view
	w.running.Go(func() { w.touch(view, spans) })
}

// touch goes down from the end, and so meets a walk from the start halfway.
func (w *warmer) touch(view []byte, spans []memory.Span) {
	debug.SetPanicOnFault(true)
	defer func() { _ = recover() }() // the walk will meet the fault too, and explain it
	var sum byte
	for _, s := range slices.Backward(spans) {
		for off := min(s.End, int64(len(view))) - 1; off >= s.Start && !w.stop.Load(); off -= pageSize {
			sum += view[off]
		}
	}
	runtime.KeepAlive(sum)
}

func (r *Reader) stopWarmer() {
	if w := r.warmer; w != nil {
		w.stop.Store(true)
		w.running.Wait()
	}
}

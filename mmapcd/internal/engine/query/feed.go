package query

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// A feed lets its user take a source's batches a few words at a time.
type feed struct {
	source  layout.Source // nil once it has ended
	pending []layout.Word // what the user has left of the last batch
}

// hasPending reports whether any word is left. It refills pending as needed.
func (f *feed) hasPending() bool {
	if len(f.pending) == 0 && f.source != nil {
		if f.pending = f.source(); f.pending == nil {
			f.source = nil
		}
	}
	return len(f.pending) > 0
}

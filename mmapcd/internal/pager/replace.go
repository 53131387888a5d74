package pager

import "github.com/cdfile/cdfile/format"

// Replace calls swap, which may put another file at this one's path, while
// nobody can commit here. If it did, this file is left with an odd generation,
// which sends other handles' lock-free readers to the lock, where they learn why.
func (p *Pager) Replace(swap func()) error {
	if err := p.locks.becomeWriter(p.waiter()); err != nil {
		return err
	}
	defer p.locks.resignWriter()
	if _, err := p.file.Size(); err != nil {
		return err
	}
	swap()
	// The swap stands even if the notice fails. It changes no byte of the body,
	// so it needs no exclusive lock, and another link to the file stays whole.
	_ = p.guard(func() error {
		if _, err := p.file.Size(); err != nil && p.state().Idle() {
			return p.setState(format.State{Generation: p.state().Generation + 1})
		}
		return nil
	})
	return nil
}

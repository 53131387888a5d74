package pager

import "github.com/cdfile/cdfile/format"

// Replace calls swap, which puts another file at this one's path, while nobody
// can commit here. Then it leaves this file with an odd generation, which sends
// other handles' lock-free readers to the lock, where they learn of the swap.
func (p *Pager) Replace(swap func() error) error {
	if err := p.locks.becomeWriter(p.waiter()); err != nil {
		return err
	}
	defer p.locks.resignWriter()
	if err := swap(); err != nil {
		return err
	}
	// The swap stands even if the notice fails. It changes no byte of the body,
	// so it needs no exclusive lock, and another link to the file stays whole.
	_ = p.guard(func() error {
		if state := p.state(); state.Idle() {
			return p.setState(format.State{Generation: state.Generation + 1})
		}
		return nil
	})
	return nil
}

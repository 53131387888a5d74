package pager

import (
	"fmt"
	"runtime/debug"
	"unsafe"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// guard runs fn, and turns a fault in the mapping into an error. Any other
// panic goes on, also a fault in the mapping of an enclosing transaction.
func (p *Pager) guard(fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		fault, ok := value.(interface{ Addr() uintptr })
		if !ok || fault.Addr()-uintptr(unsafe.Pointer(&p.mapping[0])) >= uintptr(len(p.mapping)) {
			panic(value)
		}
		err = p.explainFault()
	}()
	return fn()
}

func (p *Pager) explainFault() error {
	if err := p.verify(); err != nil {
		return fmt.Errorf("%w: %w", ErrFault, err)
	}
	if p.file.Free() < scarceRoom {
		return fmt.Errorf("%w: %w", ErrFault, osfile.ErrNoSpace)
	}
	return ErrFault
}

package tree

import (
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// Check verifies the invariants in the package's comment, and both copies of the head. It takes
// constant memory: the pages that it meets must have the same sum of hashes as all pages in use.
func (t *Tree) Check() error {
	if err := t.checkHeads(); err != nil {
		return err
	}
	var met, sum uint64
	meet := func(number uint64) { met, sum = met+1, sum+format.Mix(number) }
	var firstErr error
	i := inspection{t: t, sound: func(c child, _ uint64, _ bounds) { meet(c.page) }}
	i.damaged = func(_ child, _ uint64, _ bounds, err error) bool {
		firstErr = err
		return false
	}
	if !i.visitRoot() {
		return firstErr
	}
	if err := t.eachFreePage(meet); err != nil {
		return err
	}
	for number := uint64(1); number < t.head.Pages; number++ {
		met, sum = met-1, sum-format.Mix(number)
	}
	if met != 0 || sum != 0 {
		return fmt.Errorf("%w: some page is used twice, or is neither in the tree nor free", format.ErrCorrupt)
	}
	return nil
}

func (t *Tree) checkHeads() error {
	first, err := t.readHead(format.TreeHeadOffset)
	if err != nil {
		return err
	}
	if spare, err := t.readHead(format.SpareTreeHeadOffset); err != nil || spare != first {
		return fmt.Errorf("%w: the two copies of the tree's head differ", format.ErrCorrupt)
	}
	return nil
}

// eachFreePage calls visit with the pages of the free list and those that they list.
func (t *Tree) eachFreePage(visit func(number uint64)) error {
	left, number := t.head.FreePages, t.head.FreeList
	for left > 0 {
		page := t.pageInUse(number)
		if page == nil {
			return errPage(number, malformed)
		}
		list, ok := freeListOn(page)
		if !ok || list.n >= left {
			return errPage(number, malformed)
		}
		if !t.isIntact(page, number) {
			return errPage(number, badChecksum)
		}
		visit(number)
		for i := range list.n {
			if !t.isInUse(list.listed(i)) {
				return errPage(number, malformed)
			}
			visit(list.listed(i))
		}
		left, number = left-list.n-1, list.next()
	}
	return nil
}

// An inspection goes through the tree in order, and examines each page in full. Unlike other
// reads, it does not fail the transaction.
type inspection struct {
	t *Tree
	// sound is called for each page that has no fault of its own.
	sound func(c child, level uint64, within bounds)
	// damaged is called for each other page, and reports whether to go on without it.
	damaged func(c child, level uint64, within bounds, err error) bool

	words []layout.Word
}

func (i *inspection) visitRoot() bool {
	h := i.t.head
	return h.Height == 0 || i.visit(child{0, h.Root, h.Members}, h.Height-1, i.t.rootBounds())
}

// visit reports whether the inspection should go on.
func (i *inspection) visit(c child, level uint64, within bounds) bool {
	// The bounds of sound branches never overlap, so no page is visited twice without a fault.
	children, problem := i.examine(c, level, within)
	if problem != "" {
		return i.damaged(c, level, within, errPage(c.page, problem))
	}
	i.sound(c, level, within)
	for n, below := range children {
		if !i.visit(below, level-1, boundsAmong(children, n, within.hi)) {
			return false
		}
	}
	return true
}

// examine returns the children of a branch, and what is wrong with the page, if anything.
func (i *inspection) examine(c child, level uint64, within bounds) (children []child, problem string) {
	t := i.t
	page := t.pageInUse(c.page)
	if page == nil {
		return nil, malformed
	}
	if !t.isIntact(page, c.page) {
		return nil, badChecksum
	}
	var members uint64
	if level == 0 {
		var l leaf
		if !l.read(page) || !l.hasRightEnd() {
			return nil, malformed
		}
		var ok bool
		if i.words, ok = l.appendAll(i.words[:0], t.positionsIn(within)); !ok {
			return nil, disordered
		}
		members = layout.CountMembers(i.words)
	} else {
		b, ok := branchOn(page, level)
		if !ok {
			return nil, malformed
		}
		for n := range b.n {
			if _, ok := b.boundsOf(n, within); !ok {
				return nil, disordered
			}
		}
		t.prefetchChildren(b, within)
		children = b.appendChildren(nil, within.lo)
		members = totalOf(children)
	}
	if members != c.members {
		return nil, miscounted
	}
	return children, ""
}

package engine

import (
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/spool"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A collection is a copy of a query's result. It stays right while the sets change, so a
// set can be replaced by a result that it was part of.
type collection struct {
	t       *Tx
	spool   *spool.Spool
	words   spool.Words
	members uint64
	scratch *layout.Scratch
}

// collect copies the result of a query, as words of t. It must be followed by close, even
// after an error.
func (t *Tx) collect(q query.Query) (*collection, error) {
	c := &collection{t: t, spool: spool.New(spool.ListsPerWords, policy.SpoolMemory(t.memory)), scratch: layout.TakeScratch()}
	result := q.Into(t)
	defer result.Close()
	next := t.inOwnTerms(result.Next)
	for words := next(); words != nil && c.spool.Err() == nil; words = next() {
		c.members += layout.CountMembers(words)
		c.spool.AddWords(&c.words, words)
	}
	t.Fail(c.spool.Err())
	return c, result.Err()
}

// reader gives the words. If the temporary file cannot be read, the words end early, and
// the transaction fails so that the shortened result is not committed.
func (c *collection) reader() layout.Source {
	next := c.spool.WordReader(&c.words, c.scratch.Words[:])
	return func() []layout.Word {
		words := next()
		c.t.Fail(c.spool.Err())
		return words
	}
}

func (c *collection) close() {
	c.t.Fail(c.spool.Close())
	c.scratch.Release()
}

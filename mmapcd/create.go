package mmapcd

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Create makes an empty set over the universe 1 … n, or n elements from
// [First], and opens it. The file appears whole or not at all, and takes one
// page of disk. It fails with [fs.ErrExist] if the path is taken, unless
// [Replace] is given. Constant time.
func Create(path string, n uint64, opts ...Option) (*Set, error) {
	if err := create(path, n, newConfig(opts), 0o666, nil); err != nil {
		return nil, err
	}
	return Open(path, opts...)
}

// create makes a set file, which fill, if not nil, may change before it appears.
func create(path string, n uint64, c config, perm fs.FileMode, fill func(*Set) error) error {
	header := format.Header{N: n, First: c.first, Notation: c.notation}
	if err := header.Validate(); err != nil {
		return withPath(path, fmt.Errorf("%w: %w", ErrOutOfRange, err))
	}
	build := func() error { return publish(path, header, c, perm, fill) }
	if _, err := os.Lstat(path); err != nil {
		return build()
	}
	if !c.replace {
		return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	old, err := openPager(path, pager.Options{LockTimeout: c.LockTimeout, OnWait: c.OnWait})
	if errors.Is(err, osfile.ErrNotRegular) {
		return err
	} else if err != nil {
		return build() // we could not commit to it, so there is no lock to take
	}
	if !osfile.CanReplaceOpenFile {
		return errors.Join(old.Abandon(), build())
	}
	var buildErr error
	if err := old.Replace(func() error { buildErr = build(); return buildErr }); buildErr == nil {
		buildErr = withPath(path, err)
	}
	return errors.Join(buildErr, old.Abandon())
}

func publish(path string, header format.Header, c config, perm fs.FileMode, fill func(*Set) error) error {
	draft, err := osfile.NewDraft(path, perm)
	if err != nil {
		return err
	}
	// Nobody sees the draft, so one sync at the end is enough.
	p, err := initialize(draft.File, header, pager.Options{NoSync: true, MemoryLimit: c.MemoryLimit})
	if err != nil {
		return errors.Join(withPath(path, err), draft.Close(), draft.Discard())
	}
	if fill != nil {
		err = fill(newSet(path, p))
	}
	if err == nil {
		err = withPath(path, p.Finish())
	}
	if err != nil {
		return errors.Join(err, p.Abandon(), draft.Discard())
	}
	return errors.Join(withPath(path, draft.Publish(c.replace, p.Abandon)), draft.Discard())
}

// initialize makes an empty file an empty set, not yet synced.
func initialize(file pager.File, header format.Header, options pager.Options) (*pager.Pager, error) {
	encoded, err := header.Encode()
	if err != nil {
		return nil, err
	}
	if err := pager.Initialize(file, header, append(encoded[:], dict.Empty(header.N)...)); err != nil {
		return nil, err
	}
	return pager.Open(file, options)
}

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/pattern"
	"github.com/cdfile/cdfile/mmapcd"
)

// otherSets are the sets that --also names. This file opens and reads them, and
// remainder.go takes their members out of a batch.
type otherSets struct {
	*call
	own            universe // of FILE
	forLookups     universe // the same, or ip if one of the others holds IPv6
	toldOfNotation bool

	mu   sync.Mutex // keeps close apart from the lookups, which uniq runs on another goroutine
	sets []*otherSet
	remainder
}

// An otherSet is one of them. It is read-only, and may be deleted or replaced at any time.
type otherSet struct {
	path string
	set  *mmapcd.Set // nil once it has been deleted
	readAheadTimer
	checked bool
}

// openOthers expands the patterns and opens their sets. It comes before FILE is created, so
// that a mistake leaves no new file among those that the pattern matches.
func (c *call) openOthers() (*otherSets, error) {
	o := &otherSets{call: c}
	if len(c.also) == 0 {
		return o, nil
	}
	if err := c.refuseExpandedPattern(); err != nil {
		return nil, err
	}
	if err := o.openAll(); err != nil {
		o.close()
		return nil, err
	}
	return o, nil
}

// refuseExpandedPattern looks for sets among the inputs or items. The shell puts all matches but
// the first there, if the pattern is not quoted.
func (c *call) refuseExpandedPattern() error {
	for _, path := range slices.Concat(c.from, c.args[:c.argsBeforeDashes]) {
		if !isRegularFile(path) {
			continue
		}
		if s, err := mmapcd.Open(path, c.options(mmapcd.ReadOnly())...); err == nil {
			_ = s.Close()
			example := filepath.Join(filepath.Dir(path), "*"+filepath.Ext(path))
			return fmt.Errorf("%s is a set, and no input; if the shell has expanded the pattern of --also, quote it: --also '%s'", path, example)
		}
	}
	return nil
}

func (o *otherSets) openAll() error {
	var taken []os.FileInfo // FILE, and the sets so far
	for _, given := range o.also {
		paths, err := pattern.Expand(given)
		if err != nil {
			return fmt.Errorf("--also %s: %w", given, err)
		}
		if own, err := os.Stat(o.path); err == nil { // another run may just have made it
			taken = append(taken, own)
		}
		for _, path := range paths {
			file, err := os.Stat(path)
			if isSamePath(path, o.path) || err == nil && slices.ContainsFunc(taken, func(other os.FileInfo) bool { return os.SameFile(file, other) }) {
				continue
			}
			s, err := openSet(path, o.options(mmapcd.ReadOnly()))
			if _, linkErr := os.Lstat(path); errors.Is(linkErr, fs.ErrNotExist) && err != nil && pattern.HasWildcards(given) {
				continue // deleted since the pattern was expanded
			} else if err != nil {
				return fmt.Errorf("--also: %w", err)
			}
			o.sets, taken = append(o.sets, &otherSet{path: path, set: s}), append(taken, file)
		}
	}
	return nil
}

func isSamePath(a, b string) bool {
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return errA == nil && errB == nil && absA == absB
}

// checkKinds refuses a set that cannot be combined with FILE, whose universe is own.
func (o *otherSets) checkKinds(own universe) error {
	o.own, o.forLookups = own, own
	if own.IPv4 && slices.ContainsFunc(o.sets, func(other *otherSet) bool { return other.set.Universe().HasIPv6() }) {
		o.forLookups.Universe = mmapcd.IPUniverse()
	}
	for _, other := range o.sets {
		if err := o.checkKind(other); err != nil {
			return err
		}
	}
	return nil
}

func (o *otherSets) checkKind(other *otherSet) error {
	theirs := universeOf(other.set)
	if theirs.text != o.own.text || theirs.ignoresCase != o.own.ignoresCase {
		return fmt.Errorf("--also: %w: the universe of %s is %s, and that of %s is %s", mmapcd.ErrMixedKinds, other.path, theirs, o.path, o.own)
	}
	if theirs.IPv4 != o.forLookups.IPv4 && (theirs.HasIPv6() || o.forLookups.HasIPv6()) {
		return fmt.Errorf("--also: %w: the universe of %s is %s, and an ip set does not combine with a set of integers", mmapcd.ErrMixedKinds, other.path, theirs)
	}
	if theirs.IPv4 != o.own.IPv4 && !o.toldOfNotation {
		o.noteMixedNotation(o.own, theirs, other.path)
		o.toldOfNotation = true
	}
	return nil
}

func (o *otherSets) exist() bool { return len(o.sets) > 0 }

// close is for the end of the command. Nothing was written, so an error would lose nothing.
func (o *otherSets) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, other := range o.sets {
		if other.set != nil {
			_ = other.set.Close()
			other.set = nil
		}
	}
}

// view calls look, for so many lookups, unless the set has been deleted. If another set has
// taken its name, as after 'copy --force', look gets that one. look may be called more than once.
func (o *otherSets) view(other *otherSet, lookups int, look func(*mmapcd.ReadTx) error) error {
	for other.set != nil {
		err := other.view(lookups, look)
		if !errors.Is(err, mmapcd.ErrReplaced) {
			return err
		}
		_ = other.set.Close()
		*other = otherSet{path: other.path}
		s, err := openSet(other.path, o.options(mmapcd.ReadOnly()))
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
		other.set = s
		if err := o.checkKind(other); err != nil {
			return err
		}
	}
	return nil
}

// A lookup does not notice damage, so a set is checked as a whole, once, as soon as that costs no
// more than its lookups so far. As in algebra, only a set far larger than the work goes unchecked.
const (
	// alwaysChecked is a number of members that can be checked in about the time of starting a process.
	alwaysChecked = 1 << 16
	// checkedPerLookup is how many members can be checked in the time of one lookup.
	checkedPerLookup = 16
)

func (other *otherSet) view(lookups int, look func(*mmapcd.ReadTx) error) error {
	readAhead, err := other.isDue(other.set, lookups)
	if err != nil {
		return err
	}
	if !other.checked {
		stats, err := other.set.Stats()
		if err != nil {
			return err
		}
		// A set of wide ranges has many members in little space, and is checked by its space.
		if min(stats.Members, uint64(stats.DiskUsed)) <= alwaysChecked+checkedPerLookup*uint64(other.lookups) {
			if err := other.set.Check(); err != nil {
				return err
			}
			other.checked = true
		}
	}
	return other.set.View(func(r *mmapcd.ReadTx) error {
		if readAhead {
			r.ReadAhead()
		}
		return look(r)
	})
}

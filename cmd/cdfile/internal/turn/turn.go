// Package turn decides when uniq ends a turn, which is one transaction. Long turns are fast,
// since a commit may rewrite the whole set. Short ones let other writers in, and repeat fewer
// lines after a crash.
package turn

import (
	"time"

	"github.com/cdfile/cdfile/mmapcd"
)

const (
	// LongPause is how long the input or the reader may stop before uniq commits.
	LongPause = 200 * time.Millisecond
	// usualTurn bounds a turn, well within the time for which other writers wait by default.
	usualTurn = 10 * time.Second
	// turnsPerCommit keeps commits to a fifth of the time: if no other writer waits, a turn
	// may last, and may be idle, for this many times as long as the last commit took.
	turnsPerCommit = 4
	// idlePerWork tells a fast stream with gaps from a trickle. A turn that has been idle for
	// over this many times as long as it has worked gains nothing from going on.
	idlePerWork = 10
	// lookInterval is how often an idle turn looks for other writers. They try as often.
	lookInterval = 2 * time.Millisecond
)

// A clock is the times on which the end of a turn depends.
type clock struct {
	lastCommit time.Duration // how long it took
	elapsed    time.Duration // since the turn began
	idle       time.Duration // the part of that which was spent waiting for the input or the reader
	pause      time.Duration // the part of that since the last work
}

func (c clock) work() time.Duration { return c.elapsed - c.idle }

// isOver reports whether a turn that has work to do should end all the same.
func (c clock) isOver(othersWait bool) bool {
	return c.elapsed >= usualTurn && (othersWait || c.elapsed >= turnsPerCommit*c.lastCommit)
}

// hasIdledEnough reports whether a turn should end in place of waiting further: after a long
// pause, or when short ones have taken most of it. Waiting now and then for the parser is no reason.
func (c clock) hasIdledEnough() bool {
	return c.pause >= LongPause || c.idle >= max(LongPause, turnsPerCommit*c.lastCommit, idlePerWork*c.work())
}

// mustYield is the same when another writer waits. A trickle yields at once. A fast stream does
// so when its gaps add up to the time of a commit, or else parallel runs would commit at each gap.
func (c clock) mustYield() bool {
	return c.pause >= LongPause || c.idle >= min(c.lastCommit, idlePerWork*c.work())
}

// A Turn is one transaction of uniq.
type Turn struct {
	*mmapcd.Tx
	began time.Time
	clock clock
}

// Begin starts a turn. lastCommit is how long the commit of the one before took.
func Begin(tx *mmapcd.Tx, lastCommit time.Duration) *Turn {
	return &Turn{Tx: tx, began: time.Now(), clock: clock{lastCommit: lastCommit}}
}

// IsOver reports whether the turn should end although there is work to do.
func (t *Turn) IsOver() bool {
	t.clock.elapsed = time.Since(t.began)
	return t.clock.elapsed >= usualTurn && t.clock.isOver(t.OthersWait())
}

// Await calls ready until it returns true, and reports false if the turn should end first.
// ready may block for the time that it is given. With onlyForOthers, the turn ends only for
// the sake of those whom it keeps waiting.
func (t *Turn) Await(onlyForOthers bool, ready func(within time.Duration) bool) bool {
	start, idleBefore := time.Now(), t.clock.idle
	for within := time.Duration(0); ; within = lookInterval {
		isReady := ready(within)
		t.clock.elapsed, t.clock.pause = time.Since(t.began), time.Since(start)
		t.clock.idle = idleBefore + t.clock.pause
		if isReady {
			return true
		}
		if !onlyForOthers && t.clock.hasIdledEnough() || t.clock.mustYield() && t.OthersWait() {
			return false
		}
	}
}

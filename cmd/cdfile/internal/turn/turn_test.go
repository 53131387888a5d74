package turn

import (
	"testing"
	"time"
)

const ms = time.Millisecond

func TestWhenABusyTurnIsOver(t *testing.T) {
	for _, c := range []struct {
		why        string
		clock      clock
		othersWait bool
		want       bool
	}{
		{"it is under ten seconds, whoever waits", clock{elapsed: 9999 * ms}, true, false},
		{"commits are quick", clock{elapsed: 10_000 * ms, lastCommit: 2500 * ms}, false, true},
		{"commits would take over a fifth of the time", clock{elapsed: 19_999 * ms, lastCommit: 5000 * ms}, false, false},
		{"commits take a fifth of the time", clock{elapsed: 20_000 * ms, lastCommit: 5000 * ms}, false, true},
		{"commits are slow, but another writer waits", clock{elapsed: 10_000 * ms, lastCommit: 5000 * ms}, true, true},
	} {
		if got := c.clock.isOver(c.othersWait); got != c.want {
			t.Errorf("when %s, isOver is %t", c.why, got)
		}
	}
}

func TestWhenAnIdleTurnEnds(t *testing.T) {
	for _, c := range []struct {
		why                 string
		clock               clock
		alone, besideOthers bool
	}{
		{"one line has come", clock{elapsed: 3 * ms, idle: 2 * ms, pause: 2 * ms, lastCommit: ms}, false, true},
		{"the pause is not yet long", clock{elapsed: 1199 * ms, idle: 199 * ms, pause: 199 * ms, lastCommit: 500 * ms}, false, false},
		{"the pause is long", clock{elapsed: 1200 * ms, idle: 200 * ms, pause: 200 * ms, lastCommit: 500 * ms}, true, true},
		{"gaps have added up to a commit", clock{elapsed: 1500 * ms, idle: 500 * ms, pause: ms, lastCommit: 500 * ms}, false, true},
		{"short pauses have taken most of the turn", clock{elapsed: 330 * ms, idle: 300 * ms, pause: 50 * ms, lastCommit: ms}, true, true},
		{"the parser is a little slower", clock{elapsed: 3000 * ms, idle: 1000 * ms, pause: ms, lastCommit: ms}, false, true},
		{"a trickle goes to a set whose commits are slow", clock{elapsed: 330 * ms, idle: 300 * ms, pause: 50 * ms, lastCommit: 2000 * ms}, false, true},
	} {
		if alone, besideOthers := c.clock.hasIdledEnough(), c.clock.mustYield(); alone != c.alone || besideOthers != c.besideOthers {
			t.Errorf("when %s, the turn ends alone: %t, and beside other writers: %t", c.why, alone, besideOthers)
		}
	}
}

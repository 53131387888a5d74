//go:build unix && !linux

package outlet

import "time"

// smallWrite is what a writable stream takes without blocking: PIPE_BUF.
const smallWrite = 512

func (o *Outlet) streamRoom(need int, within time.Duration) int { return o.polledRoom(need, within) }

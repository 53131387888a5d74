package outlet

import "time"

// streamRoom cannot tell. Windows documents no way to ask whether a write to a pipe would block.
func (o *Outlet) streamRoom(int, time.Duration) int { return unlimited }

//go:build !linux

package stdio

import "os"

// widenPipe has no way to on these systems.
func widenPipe(*os.File) {}

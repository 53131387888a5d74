//go:build !linux

package main

import "os"

// widenPipe has no way to on these systems.
func widenPipe(*os.File) {}

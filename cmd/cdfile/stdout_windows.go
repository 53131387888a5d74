package main

// stdoutWasClosed has nothing to find out: writing to a closed stdout fails.
func stdoutWasClosed() bool { return false }

//go:build unix

package cputime

import (
	"syscall"
	"time"
)

// Used returns the CPU time of this process so far, that of garbage collection included.
func Used() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

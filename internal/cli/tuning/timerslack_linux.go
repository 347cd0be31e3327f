package tuning

import (
	"syscall"
	"time"
)

// relaxTimers lets the kernel end each sleep up to a millisecond late, which is the resolution of Go's timers anyway.
// While a request is served, Go's monitor thread sleeps for 20 µs at a time. In a virtual machine, waking it that
// often takes about 7% of the CPU of a collector that is idle between requests. On a machine whose
// cores are always busy, it makes no measurable difference (docs/performance.md).
func relaxTimers() {
	const kernelsDefault, slack = 50 * time.Microsecond, time.Millisecond
	current, _, _ := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_GET_TIMERSLACK, 0, 0)
	if time.Duration(current) == kernelsDefault { // else the operator has chosen
		// Go refuses this call in a build with cgo, which then keeps the kernel's default.
		_, _, _ = syscall.AllThreadsSyscall(syscall.SYS_PRCTL, syscall.PR_SET_TIMERSLACK, uintptr(slack), 0)
	}
}

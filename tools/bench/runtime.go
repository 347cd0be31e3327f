package main

import (
	"fmt"
	"strings"
	"sync/atomic"
)

// runtimeTrace has the Go runtime list its goroutines each second, and report each garbage
// collection. So the binary under test needs no profiler built in.
const runtimeTrace = "GODEBUG=schedtrace=1000,scheddetail=1,gctrace=1"

// runtimeWatch reads that output.
type runtimeWatch struct {
	goroutines, liveHeapMiB atomic.Int64
	listed                  int64 // in the list that is being read
}

func (w *runtimeWatch) consume(line string) bool {
	switch {
	case strings.HasPrefix(line, "SCHED "):
		w.goroutines.Store(w.listed)
		w.listed = 0
	case strings.HasPrefix(line, "  G"):
		if !strings.Contains(line, "status=6(") { // ended, and kept for reuse
			w.listed++
		}
	case strings.HasPrefix(line, "gc "):
		var live int64
		if _, err := fmt.Sscanf(line[strings.LastIndex(line, "->")+1:], ">%d MB", &live); err == nil {
			w.liveHeapMiB.Store(live)
		}
	default:
		return strings.HasPrefix(line, "  P") || strings.HasPrefix(line, "  M")
	}
	return true
}

//go:build unix

package cta_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/tracejson"
)

// cpuTime is steadier than the clock on a shared machine, and includes the garbage collector.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func BenchmarkTrace(b *testing.B) {
	for _, form := range []struct {
		name  string
		spans func(int) []span
	}{{"wide", wide}, {"deep", deep}} {
		for _, size := range []int{10_000, 100_000} {
			spans := form.spans(size)
			rand.New(rand.NewPCG(1, 1)).Shuffle(size, func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
			traces := tracesOf(b, spans...)
			trace := cta.Build(traces)[0]
			measure := func(step string, do func()) {
				b.Run(fmt.Sprintf("%s/%d/%s", form.name, size, step), func(b *testing.B) {
					b.ReportAllocs()
					runtime.GC()
					before := cpuTime(b)
					for b.Loop() {
						do()
					}
					b.ReportMetric(1000*(cpuTime(b)-before).Seconds()/float64(b.N), "cpu-ms/op")
				})
			}
			measure("build", func() { cta.Build(traces) })
			measure("findings", func() { trace.Findings() })
			measure("json", func() { require.NoError(b, tracejson.Write(io.Discard, trace)) })
		}
	}
}

package main

import (
	"context"
	"runtime"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

var usualHeapSampling = runtime.MemProfileRate

// heapProfile stops the sampling of allocations unless the pprof extension can show them. Go samples
// wherever pprof is linked in, which takes over 1% of the intake's time. It changes no configuration.
type heapProfile struct{}

func (heapProfile) Convert(_ context.Context, conf *confmap.Conf) error {
	runtime.MemProfileRate = 0
	if slices.ContainsFunc(settings{conf: conf}.list("service::extensions"), func(id string) bool {
		return id == "pprof" || strings.HasPrefix(id, "pprof/")
	}) {
		runtime.MemProfileRate = usualHeapSampling
	}
	return nil
}

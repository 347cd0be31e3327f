package tuning

import (
	"runtime"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

var usualHeapSampling = runtime.MemProfileRate

// setHeapSampling stops the sampling of allocations unless the pprof extension can show them.
// Go samples wherever pprof is linked in, which costs intake to nop 2% or more (docs/performance.md).
func setHeapSampling(config settings.Section) {
	runtime.MemProfileRate = 0
	for _, used := range config.InUse("extensions") {
		if used.Type == "pprof" {
			runtime.MemProfileRate = usualHeapSampling
		}
	}
}

// Package tuning sets up Go's runtime for a collector: garbage collection, the memory limit and timers.
package tuning

import "github.com/spanfold/spanfold/internal/cli/settings"

// Start applies what does not depend on the configuration. It is called once.
func Start() {
	tuneGC()
	relaxTimers()
}

// Configure applies what depends on the configuration, each time that one starts.
func Configure(config settings.Section) {
	setMemoryLimit(config)
	setHeapSampling(config)
}

// Package tuning sets up Go's runtime for a collector: garbage collection, the memory limit and timers.
package tuning

import (
	"context"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

// Start applies what does not depend on the configuration. It is called once.
func Start() {
	tuneGC()
	relaxTimers()
}

// Converter applies what depends on the configuration, each time the Collector
// loads one. It changes nothing in the configuration.
type Converter struct{}

// Convert implements confmap.Converter.
func (Converter) Convert(_ context.Context, conf *confmap.Conf) error {
	setMemoryLimit(settings.Of(conf))
	setHeapSampling(settings.Of(conf))
	return nil
}

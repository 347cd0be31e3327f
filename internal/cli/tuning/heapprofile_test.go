package tuning

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

func TestAllocationsAreSampledOnlyForPprof(t *testing.T) {
	defer func() { runtime.MemProfileRate = usualHeapSampling }()
	for id, sampled := range map[string]bool{"viewer": false, "pprof": true, "pprof/local": true} {
		conf := confmap.NewFromStringMap(map[string]any{"service::extensions": []any{"health_check", id}})
		setHeapSampling(settings.Of(conf))
		assert.Equal(t, sampled, runtime.MemProfileRate > 0, id)
	}
}

package main

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
)

func TestAllocationsAreSampledOnlyForPprof(t *testing.T) {
	defer func() { runtime.MemProfileRate = usualHeapSampling }()
	for id, sampled := range map[string]bool{"viewer": false, "pprof": true, "pprof/local": true} {
		conf := confmap.NewFromStringMap(map[string]any{"service::extensions": []any{"health_check", id}})
		require.NoError(t, heapProfile{}.Convert(t.Context(), conf))
		assert.Equal(t, sampled, runtime.MemProfileRate > 0, id)
	}
}

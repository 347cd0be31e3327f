package tuning

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

func TestMemoryLimitIsWhereTheLimiterWouldRefuse(t *testing.T) {
	const machine, percentages = 10_000 << 20, "{limit_percentage: 80, spike_limit_percentage: 15}"
	for name, test := range map[string]struct {
		limiter, used         string
		containerMiB, wantMiB uint64
	}{
		"of the machine":         {percentages, "memory_limiter/a", 0, 6500},
		"of the container":       {percentages, "memory_limiter/a", 1000, 650},
		"fixed, before a share":  {"{limit_mib: 400, limit_percentage: 80}", "memory_limiter/a", 0, 320},
		"fixed, with a spike":    {"{limit_mib: 400, spike_limit_mib: 100}", "memory_limiter/a", 0, 300},
		"above the container's":  {"{limit_mib: 4000}", "memory_limiter/a", 1000, 800},
		"too small to work with": {"{limit_mib: 1}", "memory_limiter/a", 0, 32},
		"in no pipeline":         {"{limit_mib: 400}", "batch", 1000, 800},
		"none":                   {"{}", "batch", 0, (math.MaxInt64/2 + 1) >> 20},
	} {
		retrieved, err := confmap.NewRetrievedFromYAML([]byte(
			"{processors: {memory_limiter/a: " + test.limiter + "}, service: {pipelines: {logs: {processors: [" + test.used + "]}}}}"))
		require.NoError(t, err)
		conf, err := retrieved.AsConf()
		require.NoError(t, err)
		assert.EqualValues(t, test.wantMiB, memoryLimitFor(settings.Of(conf), test.containerMiB<<20, machine)>>20, name)
	}
}

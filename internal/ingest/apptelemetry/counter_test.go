package apptelemetry

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/starttime"
)

func TestACounterKeepsItsStartFromStreamToStream(t *testing.T) {
	tracker := starttime.NewTracker()
	startOf := func(host string, time int) uint64 {
		d := NewDecoder(Options{StartTimes: tracker})
		require.NoError(t, d.Metadata(fmt.Appendf(nil, `{"application":{"name":"Library","hostname":%q}}`, host)))
		require.NoError(t, d.Event(fmt.Appendf(nil, `{"counter":{"name":"loans","type":"counter","value":3,"time":%d}}`, time)))
		metric := d.Take().Metrics.ResourceMetrics().At(0).ScopeMetrics().At(0).Metrics().At(0)
		return uint64(metric.Sum().DataPoints().At(0).StartTimestamp()) / 1000
	}
	assert.Equal(t, []uint64{10, 10, 30}, []uint64{startOf("a", 10), startOf("a", 20), startOf("b", 30)})
}

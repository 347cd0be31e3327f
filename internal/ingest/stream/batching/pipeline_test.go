package batching

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/ingest"
)

func TestSignalsWaitTogetherOnlyForSlowConsumers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p Pipeline
		refusal := errors.New("refused")
		deliver := func(wait time.Duration) time.Duration {
			parts := make([]part, 3)
			for i, result := range []error{nil, refusal, nil} {
				parts[i].consume = func() error {
					time.Sleep(wait)
					return result
				}
			}
			start := time.Now()
			p.consume(parts)
			assert.Equal(t, []error{nil, refusal, nil}, []error{parts[0].refusal, parts[1].refusal, parts[2].refusal})
			return time.Since(start)
		}
		assert.Equal(t, 3*time.Second, deliver(time.Second))
		assert.Equal(t, time.Second, deliver(time.Second))
		assert.Equal(t, time.Microsecond, deliver(time.Microsecond))
		assert.Equal(t, 3*time.Microsecond, deliver(time.Microsecond))
	})
}

func TestAConsumerThatIgnoresTheTimeoutDoesNotHoldTheSender(t *testing.T) {
	report, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{ReceiverCreateSettings: receivertest.NewNopSettings(receivertest.NopType)})
	require.NoError(t, err)
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		p := NewPipeline(report, zap.NewNop(), time.Minute, nil)
		p.Traces, err = consumer.NewTraces(func(context.Context, ptrace.Traces) error {
			<-release
			return nil
		})
		require.NoError(t, err)
		batch := ingest.Batch{Traces: ptrace.NewTraces(), Logs: plog.NewLogs(), Metrics: pmetric.NewMetrics(), TraceEvents: 1}
		accepted, err := p.Deliver(t.Context(), batch, "test")
		assert.Zero(t, accepted)
		assert.ErrorContains(t, err, "delivery_timeout")
	})
}

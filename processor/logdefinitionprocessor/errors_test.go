package logdefinitionprocessor

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/processor/processortest"
)

func TestErrorsOfTheLogsPipelineCountInRows(t *testing.T) {
	factory, config := NewFactory(), createDefaultConfig().(*Config)
	config.SampleRates = map[string]float64{"shop": 0.25}
	settings, sink := processortest.NewNopSettings(factory.Type()), new(consumertest.TracesSink)
	ofTraces, err := factory.CreateTraces(t.Context(), settings, config, sink)
	require.NoError(t, err)
	ofLogs, err := factory.CreateLogs(t.Context(), settings, config, consumertest.NewNop())
	require.NoError(t, err)
	require.NoError(t, ofTraces.Start(t.Context(), componenttest.NewNopHost()))
	defer func() { require.NoError(t, ofTraces.Shutdown(t.Context())) }()
	logError := func(kind string) map[string]any {
		logs := plog.NewLogs()
		log := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
		log.SetTraceID(pcommon.TraceID{15: 1})
		log.SetSpanID(pcommon.SpanID{7: 1})
		log.Attributes().PutStr("exception.type", kind)
		require.NoError(t, ofLogs.ConsumeLogs(t.Context(), logs))
		return log.Attributes().AsRaw()
	}

	assert.Len(t, logError("TypeError"), 1, "there is no row yet")
	require.NoError(t, ofTraces.ConsumeTraces(t.Context(), batchOf(testSpan{1, 1, 0})))
	assert.Subset(t, rowOn(spansOf(sink.AllTraces()[0]).At(0), "requests"),
		map[string]any{"error_count": int64(1), "error_type": "TypeError", "spanfold_revision": int64(2), "weight": 4.0})
	assert.Subset(t, logError("RangeError"), map[string]any{"spanfold.requests.error_count": int64(2), "spanfold.requests.spanfold_revision": int64(3)})
}

func TestASampleRateIsAShare(t *testing.T) {
	config := createDefaultConfig().(*Config)
	config.SampleRates = map[string]float64{"shop": 10}
	assert.ErrorContains(t, config.Validate(), `the rate of "shop" is 10; give the share that is kept`)
}

package e2e

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/collector/receiver/receivertest"
)

// sink is an OTLP backend: the Collector's own receiver, keeping what it gets. It is
// down until start.
type sink struct {
	t          *testing.T
	grpc, http string // host:port
	traces     consumertest.TracesSink
	logs       consumertest.LogsSink
	metrics    consumertest.MetricsSink
}

func newSink(t *testing.T) *sink {
	t.Helper()
	return &sink{t: t, grpc: freeAddress(t), http: freeAddress(t)}
}

func (s *sink) start() {
	t := s.t
	t.Helper()
	factory := otlpreceiver.NewFactory()
	config, settings := factory.CreateDefaultConfig(), receivertest.NewNopSettings(factory.Type())
	require.NoError(t, confmap.NewFromStringMap(map[string]any{
		"protocols::grpc::endpoint":         s.grpc,
		"protocols::http::endpoint":         s.http,
		"protocols::http::include_metadata": true,
		"protocols::grpc::include_metadata": true,
	}).Unmarshal(config))

	// The three signals share one receiver, so it is started once.
	_, err := factory.CreateLogs(t.Context(), settings, config, &s.logs)
	require.NoError(t, err)
	_, err = factory.CreateMetrics(t.Context(), settings, config, &s.metrics)
	require.NoError(t, err)
	receiver, err := factory.CreateTraces(t.Context(), settings, config, &s.traces)
	require.NoError(t, err)
	require.NoError(t, receiver.Start(t.Context(), componenttest.NewNopHost()))
	t.Cleanup(func() { assert.NoError(t, receiver.Shutdown(context.Background())) })
}

// awaitSpan returns the first span of that name to arrive.
func (s *sink) awaitSpan(name string) ptrace.Span {
	s.t.Helper()
	var span ptrace.Span
	eventually(s.t, func(c *assert.CollectT) {
		var found bool
		span, found = s.findSpan(name)
		assert.True(c, found, "no span %q at the sink", name)
	})
	return span
}

func (s *sink) findSpan(name string) (ptrace.Span, bool) {
	for _, traces := range s.traces.AllTraces() {
		for _, resource := range traces.ResourceSpans().All() {
			for _, scope := range resource.ScopeSpans().All() {
				for _, span := range scope.Spans().All() {
					if span.Name() == name {
						return span, true
					}
				}
			}
		}
	}
	return ptrace.Span{}, false
}

// columnsOn returns the columns of a table that a span carries.
func columnsOn(span ptrace.Span, table string) map[string]any {
	columns := map[string]any{}
	for key, value := range span.Attributes().All() {
		if column, ok := strings.CutPrefix(key, "spanfold."+table+"."); ok {
			columns[column] = value.AsRaw()
		}
	}
	return columns
}

package otlp

import (
	"context"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
)

// service takes one signal's messages to the pipeline, whichever transport has brought them.
type service struct {
	pipeline    *batching.Pipeline
	signal      signal
	environment string
}

// export checks, decodes and delivers a decompressed message, and returns the encoded response.
func (s service) export(ctx context.Context, sender health.Sender, memory *otlpguard.Reservation, format otlpguard.Format, message []byte) ([]byte, error) {
	err := memory.Check(s.signal.kind, format, message)
	if err != nil {
		return nil, err
	}
	batch, err := s.signal.decode(message, format, s.environment)
	if err != nil {
		return nil, fmt.Errorf("%w: decoding OTLP %s: %w", otlpguard.ErrMalformed, s.signal.kind.ItemName(), err)
	}
	byService := countByService(s.signal.kind, batch) // first, for the pipeline will own the data
	// As with a stream, what was read is delivered even if the client leaves.
	accepted, err := s.pipeline.Deliver(context.WithoutCancel(ctx), batch, "otlp")
	problem := stream.DeliveryProblem(batch.Events(), accepted, err)
	for name, items := range byService {
		sender.Service = name
		counts := health.Counts{Accepted: items}
		if problem != "" {
			counts = health.Counts{Refused: items} // one signal is taken whole or not at all
		}
		health.Process.Count(sender, counts, problem)
	}
	if err != nil {
		return nil, pipelineError{err}
	}
	return encode(s.signal.respond(batch.Events()-accepted), format)
}

// serviceCounts has the items of each service in a request. A Collector's request may have many.
type serviceCounts map[string]int

func (c serviceCounts) add(resource pcommon.Resource, items int) {
	name := "unknown_service"
	if value, ok := resource.Attributes().Get("service.name"); ok && value.Str() != "" {
		name = value.Str()
	}
	// Replacing a sender in the registry is slow, so one request may not do it thousands of times.
	if _, known := c[name]; !known && len(c) >= health.MaxSenders/4 {
		name = "(other)"
	}
	c[name] += items
}

func countByService(kind otlpguard.Signal, batch ingest.Batch) serviceCounts {
	counts := serviceCounts{}
	switch kind {
	case otlpguard.Traces:
		for _, resource := range batch.Traces.ResourceSpans().All() {
			for _, scope := range resource.ScopeSpans().All() {
				counts.add(resource.Resource(), scope.Spans().Len())
			}
		}
	case otlpguard.Logs:
		for _, resource := range batch.Logs.ResourceLogs().All() {
			for _, scope := range resource.ScopeLogs().All() {
				counts.add(resource.Resource(), scope.LogRecords().Len())
			}
		}
	case otlpguard.Metrics:
		for _, resource := range batch.Metrics.ResourceMetrics().All() {
			for _, scope := range resource.ScopeMetrics().All() {
				counts.add(resource.Resource(), countPoints(scope.Metrics()))
			}
		}
	}
	return counts
}

func countPoints(metrics pmetric.MetricSlice) (points int) {
	for _, metric := range metrics.All() {
		switch metric.Type() {
		case pmetric.MetricTypeGauge:
			points += metric.Gauge().DataPoints().Len()
		case pmetric.MetricTypeSum:
			points += metric.Sum().DataPoints().Len()
		case pmetric.MetricTypeHistogram:
			points += metric.Histogram().DataPoints().Len()
		case pmetric.MetricTypeExponentialHistogram:
			points += metric.ExponentialHistogram().DataPoints().Len()
		case pmetric.MetricTypeSummary:
			points += metric.Summary().DataPoints().Len()
		}
	}
	return points
}

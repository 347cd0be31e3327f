package stream

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
)

// Counters are a receiver's own instruments, declared in its metadata.yaml.
// Each gets the attribute "receiver".
type Counters struct {
	// RefusedEvents counts lines that were skipped, by "reason".
	RefusedEvents metric.Int64Counter
	// Repairs counts values that a decoder mended, by "reason".
	Repairs metric.Int64Counter
	// FailedStreams counts requests that ended early, by "reason".
	FailedStreams metric.Int64Counter
	// UnroutedEvents counts events that had no pipeline, by "signal".
	UnroutedEvents metric.Int64Counter
}

// The reasons that come from the stream itself; a decoder adds its own.
const (
	ReasonTooLarge        = "too_large"
	reasonMetadata        = "metadata"
	reasonMetadataLimit   = "metadata_room"
	reasonCompressionBomb = "wasteful"
	ReasonBroken          = "broken"
	reasonIdle            = "idle"
	ReasonPipeline        = "pipeline"
	ReasonOverloaded      = "overloaded"
	ReasonSlow            = "slow"
	reasonQueueFull       = "queue_full"
	reasonAsync           = "async_pipeline"
	ReasonShutdown        = "shutdown"
	ReasonUnauthorized    = "unauthorized"
	ReasonConnections     = "connections"
)

type telemetry struct {
	Counters
	receiver attribute.KeyValue
}

func (t *telemetry) count(ctx context.Context, counter metric.Int64Counter, reason string) {
	counter.Add(ctx, 1, metric.WithAttributes(t.receiver, attribute.String("reason", reason)))
}

func (t *telemetry) unrouted(ctx context.Context, signal string, events int) {
	t.UnroutedEvents.Add(ctx, int64(events), metric.WithAttributes(t.receiver, attribute.String("signal", signal)))
}

package batching

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/ingest"
)

const (
	// slowDelivery is the time past which a batch's signals are delivered concurrently.
	slowDelivery = time.Millisecond
	// After trustedAfter quick deliveries in a row, the consumers are assumed not to block, and are called
	// without a goroutine. The timeout then holds only for consumers that watch their context.
	trustedAfter = 16
)

// Pipeline hands batches to the next consumers.
type Pipeline struct {
	// These are set before the first delivery. A signal that the configuration does not use has none.
	Traces  consumer.Traces
	Logs    consumer.Logs
	Metrics consumer.Metrics

	report     *receiverhelper.ObsReport
	logger     *zap.Logger
	timeout    time.Duration
	onUnrouted func(ctx context.Context, signal string, events int)
	warned     sync.Map     // signals whose lack of a pipeline was logged
	slow       atomic.Bool  // the last delivery took over slowDelivery
	quick      atomic.Int32 // the deliveries in a row that did not, up to trustedAfter
}

// NewPipeline returns a pipeline with no consumers. It calls onUnrouted for the events that it drops for lack of one.
// A timeout of 0 is none.
func NewPipeline(
	report *receiverhelper.ObsReport, logger *zap.Logger, timeout time.Duration, onUnrouted func(ctx context.Context, signal string, events int),
) *Pipeline {
	return &Pipeline{report: report, logger: logger, timeout: timeout, onUnrouted: onUnrouted}
}

// part is one signal of a batch.
type part struct {
	signal        string
	events, items int
	routed        bool
	consume       func() error
	refusal       error
}

// Deliver returns how many events the consumers took within the timeout. One signal's refusal does not cost
// the others, since clients never resend. Events of a signal with no consumer are dropped without an error.
func (p *Pipeline) Deliver(ctx context.Context, batch ingest.Batch, format string) (accepted int, err error) {
	if p.timeout == 0 {
		return p.deliver(ctx, batch, format)
	}
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	if p.quick.Load() >= trustedAfter {
		accepted, err = p.deliver(ctx, batch, format)
	} else {
		accepted, err = p.deliverOrLeave(ctx, batch, format)
	}
	if err != nil && ctx.Err() != nil {
		err = fmt.Errorf("the events were not taken within %s (delivery_timeout): %w", p.timeout, err)
	}
	return accepted, err
}

// deliverOrLeave returns soon after ctx ends, even if a consumer goes on. Kafka's exporter does
// that: it waits for a dead broker to return if the broker may already have the data.
func (p *Pipeline) deliverOrLeave(ctx context.Context, batch ingest.Batch, format string) (int, error) {
	type outcome struct {
		accepted int
		err      error
	}
	done := make(chan outcome, 1)
	go func() {
		accepted, err := p.deliver(ctx, batch, format)
		done <- outcome{accepted: accepted, err: err}
	}()
	select {
	case result := <-done:
		return result.accepted, result.err
	case <-ctx.Done():
	}
	// Wait a moment more: a consumer that watches the context gives a clearer error, and the count of what was taken.
	select {
	case result := <-done:
		return result.accepted, result.err
	case <-time.After(time.Second):
		return 0, ctx.Err()
	}
}

func (p *Pipeline) deliver(ctx context.Context, batch ingest.Batch, format string) (accepted int, err error) {
	parts := slices.DeleteFunc(p.partsOf(ctx, batch, format), func(s part) bool {
		empty := s.events == 0 && s.items == 0
		if !empty && !s.routed {
			p.drop(ctx, s.signal, s.events)
		}
		return empty || !s.routed
	})
	p.consume(parts)
	for _, s := range parts {
		if s.refusal == nil {
			accepted += s.events
		} else {
			err = errors.Join(err, fmt.Errorf("the %s pipeline refused %d events: %w", s.signal, cmp.Or(s.events, s.items), s.refusal))
		}
	}
	return accepted, err
}

// consume hands the parts on concurrently while the consumers are slow, so that they share a commit or a
// round trip. For quick consumers the goroutines would cost more than they save.
func (p *Pipeline) consume(parts []part) {
	var others sync.WaitGroup
	start, together := time.Now(), p.slow.Load()
	for i := range parts {
		if s := &parts[i]; together && i < len(parts)-1 {
			others.Go(func() { s.refusal = s.consume() })
		} else {
			s.refusal = s.consume()
		}
	}
	others.Wait()
	slow := time.Since(start) > slowDelivery
	p.slow.Store(slow)
	if slow {
		p.quick.Store(0)
	} else if p.quick.Load() < trustedAfter {
		p.quick.Add(1)
	}
}

// partsOf counts the items first: a consumer owns the data once it is called.
func (p *Pipeline) partsOf(ctx context.Context, batch ingest.Batch, format string) []part {
	spans, records, points := batch.Items()
	return []part{
		{signal: "traces", events: batch.TraceEvents, items: spans, routed: p.Traces != nil, consume: func() error {
			op := p.report.StartTracesOp(ctx)
			refusal := p.Traces.ConsumeTraces(op, batch.Traces)
			p.report.EndTracesOp(op, format, spans, refusal)
			return refusal
		}},
		{signal: "logs", events: batch.LogEvents, items: records, routed: p.Logs != nil, consume: func() error {
			op := p.report.StartLogsOp(ctx)
			refusal := p.Logs.ConsumeLogs(op, batch.Logs)
			p.report.EndLogsOp(op, format, records, refusal)
			return refusal
		}},
		{signal: "metrics", events: batch.MetricEvents, items: points, routed: p.Metrics != nil, consume: func() error {
			op := p.report.StartMetricsOp(ctx)
			refusal := p.Metrics.ConsumeMetrics(op, batch.Metrics)
			p.report.EndMetricsOp(op, format, points, refusal)
			return refusal
		}},
	}
}

// drop discards events that have no pipeline. Clients mix the signals in one
// stream, so an error would make them back off and lose the wanted ones too.
func (p *Pipeline) drop(ctx context.Context, signal string, events int) {
	p.onUnrouted(ctx, signal, events)
	_, logged := p.warned.LoadOrStore(signal, true)
	if !logged {
		p.logger.Warn("Dropping the events of a signal, because this receiver is in no pipeline for it", zap.String("signal", signal))
	}
}

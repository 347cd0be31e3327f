package ndjson

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.uber.org/zap"
)

const dataFormat = "ndjson"

// pipeline hands batches to the next consumers. A signal that the
// configuration does not use has none.
type pipeline struct {
	traces  consumer.Traces
	logs    consumer.Logs
	metrics consumer.Metrics

	report    *receiverhelper.ObsReport
	telemetry *telemetry
	logger    *zap.Logger
	warned    sync.Map // signals whose lack of a pipeline was logged
}

// deliver returns how many events the consumers took. One signal's refusal
// does not cost the others, since clients never resend.
func (p *pipeline) deliver(ctx context.Context, batch Batch) (accepted int, err error) {
	send := func(signal string, events, items int, routed bool, consume func() error) {
		if events == 0 && items == 0 {
			return
		}
		if !routed {
			p.drop(ctx, signal, events)
		} else if refusal := consume(); refusal != nil {
			err = errors.Join(err, fmt.Errorf("the %s pipeline refused %d events: %w", signal, cmp.Or(events, items), refusal))
		} else {
			accepted += events
		}
	}
	// Items are counted first: a consumer owns the data once it is called.
	spans, records, points := batch.Items()
	send("traces", batch.TraceEvents, spans, p.traces != nil, func() error {
		op := p.report.StartTracesOp(ctx)
		refusal := p.traces.ConsumeTraces(op, batch.Traces)
		p.report.EndTracesOp(op, dataFormat, spans, refusal)
		return refusal
	})
	send("logs", batch.LogEvents, records, p.logs != nil, func() error {
		op := p.report.StartLogsOp(ctx)
		refusal := p.logs.ConsumeLogs(op, batch.Logs)
		p.report.EndLogsOp(op, dataFormat, records, refusal)
		return refusal
	})
	send("metrics", batch.MetricEvents, points, p.metrics != nil, func() error {
		op := p.report.StartMetricsOp(ctx)
		refusal := p.metrics.ConsumeMetrics(op, batch.Metrics)
		p.report.EndMetricsOp(op, dataFormat, points, refusal)
		return refusal
	})
	return accepted, err
}

// drop discards events that have no pipeline. Clients mix the signals in one
// stream, so an error would make them back off and lose the wanted ones too.
func (p *pipeline) drop(ctx context.Context, signal string, events int) {
	p.telemetry.unrouted(ctx, signal, events)
	if _, logged := p.warned.LoadOrStore(signal, true); !logged {
		p.logger.Warn("Dropping the events of a signal, because this receiver is in no pipeline for it", zap.String("signal", signal))
	}
}

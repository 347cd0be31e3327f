package write

import (
	"context"
	"fmt"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/rejection"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxLoggedText is the bytes of a sender's text that go into the log.
const maxLoggedText = 1000

// WriteTraces implements [storage.Writer].
func (w *Writer) WriteTraces(ctx context.Context, traces ptrace.Traces) error {
	leave, err := w.admit(traces.SpanCount())
	if err != nil {
		return err
	}
	defer leave()
	target := signalWriter[ptrace.Traces]{writer: w, encode: w.encoder.Traces}
	return rejection.Traces.Write(ctx, target, w.encoder.PrepareTraces(ctx, traces))
}

// WriteLogs implements [storage.Writer].
func (w *Writer) WriteLogs(ctx context.Context, logs plog.Logs) error {
	leave, err := w.admit(logs.LogRecordCount())
	if err != nil {
		return err
	}
	defer leave()
	target := signalWriter[plog.Logs]{writer: w, encode: w.encoder.Logs}
	return rejection.Logs.Write(ctx, target, w.encoder.PrepareLogs(ctx, logs))
}

// WriteMetrics implements [storage.Writer].
func (w *Writer) WriteMetrics(ctx context.Context, metrics pmetric.Metrics) error {
	leave, err := w.admit(metrics.DataPointCount())
	if err != nil {
		return err
	}
	defer leave()
	target := signalWriter[pmetric.Metrics]{writer: w, encode: w.encoder.Metrics}
	return rejection.Metrics.Write(ctx, target, w.encoder.PrepareMetrics(ctx, metrics))
}

// Resend implements [storage.Writer]. One commit stores the record and deletes its copy.
func (w *Writer) Resend(ctx context.Context, kept storage.RejectedRecord) error {
	submit := func(batch *record.Batch) error {
		c := newCall(batch)
		c.resent = kept.ID
		return w.submit(ctx, c)
	}
	e := w.encoder
	err := rejection.Decode(kept, rejection.Handlers{
		Traces:  func(traces ptrace.Traces) error { return submit(e.Traces(ctx, e.PrepareTraces(ctx, traces))) },
		Logs:    func(logs plog.Logs) error { return submit(e.Logs(ctx, e.PrepareLogs(ctx, logs))) },
		Metrics: func(metrics pmetric.Metrics) error { return submit(e.Metrics(ctx, e.PrepareMetrics(ctx, metrics))) },
	})
	if w.db.FaultOf(err) == sqldb.DataFault {
		return fmt.Errorf("%w: %w", storage.ErrRejected, err)
	}
	return err
}

// signalWriter is the Writer as the [rejection.Database] of one signal.
type signalWriter[T any] struct {
	writer *Writer
	encode func(context.Context, T) *record.Batch
}

func (s signalWriter[T]) Write(ctx context.Context, data T) error {
	return s.writer.store(ctx, s.encode(ctx, data))
}

func (s signalWriter[T]) Probe(ctx context.Context, data T) error {
	c := newCall(s.encode(ctx, data))
	c.probe = true
	return s.writer.submit(ctx, c)
}

func (s signalWriter[T]) IsDataError(err error) bool {
	return s.writer.db.FaultOf(err) == sqldb.DataFault
}

func (s signalWriter[T]) Keep(ctx context.Context, records []storage.RejectedRecord) error {
	c := newCall(&record.Batch{})
	c.rejected = records
	if err := s.writer.submit(ctx, c); err != nil {
		return err
	}
	first := records[0]
	s.writer.logger.Warn("The database refused some records and took the others. "+
		"They are kept: `spanfold rejected` lists them and sends them again.",
		zap.Int("records", len(records)),
		zap.String("signal", string(first.Signal)),
		zap.String("service", record.CleanText(first.Service, maxLoggedText)),
		zap.String("cause", record.CleanText(first.Cause, maxLoggedText)))
	return nil
}

package write

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/maintain"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/rejection"
)

const (
	// maxRejectedText is the bytes that are kept of a record's service, name and cause.
	maxRejectedText    = 1000
	maxRejectedRecords = 100_000
	maxRejectedBytes   = 256 << 20
)

// rejectedRecord is a row of the first shard's table. Its id is a stamp, and so also its time.
type rejectedRecord struct {
	ID      int64  `ch:"id"`
	Signal  string `ch:"signal"`
	Service string `ch:"service"`
	Name    string `ch:"name"`
	TraceID string `ch:"trace_id"`
	Cause   string `ch:"cause"`
	OTLP    string `ch:"otlp"`
	Period  uint32 `ch:"period"`
	Deleted uint8  `ch:"deleted"`
}

// Keep implements [rejection.Database].
func (s signalWriter[T]) Keep(ctx context.Context, records []storage.RejectedRecord) error {
	shards, err := s.ready(ctx)
	if err != nil {
		return s.location.Explain(err)
	}
	ctx, cancel := context.WithTimeout(ctx, insertTimeout)
	defer cancel()
	first := shards[0]
	rows := make([]rejectedRecord, len(records))
	for i, r := range records {
		rows[i] = rejectedRecord{
			ID: first.settler.Stamp(), Signal: string(r.Signal), TraceID: r.TraceID, OTLP: string(r.OTLP), Period: maintain.Period(time.Now(), first.retention),
			Service: record.CleanText(r.Service, maxRejectedText), Name: record.CleanText(r.Name, maxRejectedText), Cause: record.CleanText(r.Cause, maxRejectedText),
		}
	}
	err = cluster.Insert(ctx, first.server, "spanfold_rejected_records", rows)
	if err != nil {
		return s.location.Explain(err)
	}
	s.options.Telemetry.Logger.Warn("The database refused some records and took the others. "+
		"They are kept: `spanfold rejected` lists them and sends them again.",
		zap.Int("records", len(rows)), zap.String("signal", rows[0].Signal), zap.String("service", rows[0].Service), zap.String("cause", rows[0].Cause))
	return s.location.Explain(s.trimRejected(ctx, first.server))
}

func (w *Writer) trimRejected(ctx context.Context, server *cluster.Server) error {
	var last int64
	err := server.Get(ctx, "select_rejected_past_limit", chsql.Args{"MaxRecords": maxRejectedRecords, "MaxBytes": maxRejectedBytes}, &last)
	if err != nil || last == 0 {
		return err
	}
	w.options.Telemetry.Logger.Error("Too many rejected records are kept, so the oldest are deleted")
	return server.Exec(ctx, "delete_rejected", chsql.Args{"Operator": "<=", "ID": last})
}

// Rejected implements [storage.Writer].
func (w *Writer) Rejected(ctx context.Context, after int64, limit int) (records []storage.RejectedRecord, err error) {
	err = w.withFirstShard(ctx, func(first *cluster.Server) error {
		return cluster.Each(ctx, first, "select_rejected", chsql.Args{"After": after, "Limit": limit}, func(r *rejectedRecord) error {
			records = append(records, storage.RejectedRecord{
				ID: r.ID, Time: time.UnixMicro(r.ID).UTC().Truncate(time.Second), Signal: storage.Signal(r.Signal),
				Service: r.Service, Name: r.Name, TraceID: r.TraceID, Cause: r.Cause, OTLP: []byte(r.OTLP),
			})
			return nil
		})
	})
	return records, w.location.Explain(err)
}

// Resend implements [storage.Writer].
func (w *Writer) Resend(ctx context.Context, kept storage.RejectedRecord) error {
	err := rejection.Decode(kept, rejection.Handlers{
		Traces: func(traces ptrace.Traces) error { return w.traces().Write(ctx, w.encoder.PrepareTraces(ctx, traces)) },
		Logs:   func(logs plog.Logs) error { return w.logs().Write(ctx, w.encoder.PrepareLogs(ctx, logs)) },
		Metrics: func(metrics pmetric.Metrics) error {
			return w.metrics().Write(ctx, w.encoder.PrepareMetrics(ctx, metrics))
		},
	})
	if cluster.IsDataError(err) {
		return fmt.Errorf("%w: %w", storage.ErrRejected, err)
	}
	if err != nil {
		return err
	}
	shards, err := w.ready(ctx)
	if err == nil {
		err = shards[0].server.Exec(ctx, "delete_rejected", chsql.Args{"Operator": "=", "ID": kept.ID})
	}
	return w.location.Explain(err)
}

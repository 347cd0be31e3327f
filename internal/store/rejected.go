package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/rejection"
)

const (
	insertRejected  statement = "insert_rejected"
	measureRejected statement = "measure_rejected"
	trimRejected    statement = "trim_rejected"
	selectRejected  statement = "select_rejected"
	deleteRejected  statement = "delete_rejected"
	checkDeferred   statement = "check_deferred"

	// maxRejectedText is the bytes that are kept of a rejected record's service, name and cause.
	maxRejectedText = 1000
)

// The limits of the table of rejected records. Tests lower them.
var maxRejectedRecords, maxRejectedBytes int64 = 100_000, 256 << 20

var agedRejected = agedTable{"spanfold_rejected_records", "arrived_at"}

// errProbePassed rolls back a probe that the database took.
var errProbePassed = errors.New("the probe passed")

// signalWriter is the store as a rejection.Database of one signal.
type signalWriter[T any] struct {
	store  *Store
	encode func(context.Context, T) *batch
}

func (w signalWriter[T]) Write(ctx context.Context, data T) error {
	return w.store.submit(ctx, w.encode(ctx, data))
}

func (w signalWriter[T]) Probe(ctx context.Context, data T) error {
	b := w.encode(ctx, data)
	b.probe = true
	return w.store.submit(ctx, b)
}

func (w signalWriter[T]) IsDataError(err error) bool { return w.store.db.faultOf(err) == dataFault }

func (w signalWriter[T]) Keep(ctx context.Context, records []storage.RejectedRecord) error {
	b := newBatch()
	b.rejected = records
	err := w.store.submit(ctx, b)
	if err != nil {
		return err
	}
	first := records[0]
	w.store.writer.logger.Warn("The database refused some records and took the others. "+
		"They are kept: `spanfold rejected` lists them and sends them again.",
		zap.Int("records", len(records)), zap.String("signal", string(first.Signal)),
		zap.String("service", cleanText(first.Service, maxRejectedText)), zap.String("cause", cleanText(first.Cause, maxRejectedText)))
	return nil
}

// writeRejected keeps the batch's rejected records, and deletes the one that it sends again.
func (w *writer) writeRejected(ctx context.Context, b *batch) error {
	if b.resent != 0 {
		return w.exec(ctx, deleteRejected, b.resent)
	}
	for _, r := range b.rejected {
		err := w.exec(ctx, insertRejected, b.arrived.Unix(), len(r.OTLP), string(r.Signal),
			cleanText(r.Service, maxRejectedText), cleanText(r.Name, maxRejectedText), r.TraceID, cleanText(r.Cause, maxRejectedText), r.OTLP)
		if err != nil {
			return err
		}
	}
	if len(b.rejected) == 0 {
		return nil
	}
	var records, bytes int64
	err := w.get(ctx, measureRejected, nil, &records, &bytes)
	if err != nil || records <= maxRejectedRecords && bytes <= maxRejectedBytes {
		return err
	}
	w.logger.Error("Too many rejected records are kept, so the oldest are deleted", zap.Int64("records", records), zap.Int64("bytes", bytes))
	// A tenth more, so that the next records need no trimming.
	return w.exec(ctx, trimRejected, maxRejectedRecords*9/10, maxRejectedBytes*9/10)
}

// Rejected returns up to limit of the kept records with an id above after, oldest first.
func (s *Store) Rejected(ctx context.Context, after int64, limit int) (records []storage.RejectedRecord, err error) {
	err = (&Reader{s.db}).Read(ctx, func(tx *Tx) error {
		return tx.session.query(ctx, selectRejected, record{after, limit}, func(rows *sql.Rows) error {
			var r storage.RejectedRecord
			var arrived int64
			err := rows.Scan(&r.ID, &arrived, &r.Signal, &r.Service, &r.Name, &r.TraceID, &r.Cause, &r.OTLP)
			r.Time = time.Unix(arrived, 0).UTC()
			records = append(records, r)
			return err
		})
	})
	return records, err
}

// Resend stores a kept record and deletes its copy, in one commit. If the database
// refuses it again, the copy stays and the error is storage.ErrRejected.
func (s *Store) Resend(ctx context.Context, r storage.RejectedRecord) error {
	submit := func(b *batch) error {
		b.resent = r.ID
		return s.submit(ctx, b)
	}
	err := rejection.Decode(r, rejection.Handlers{
		Traces: func(traces ptrace.Traces) error {
			return submit(s.spanBatch(ctx, scrubbed(ctx, traces, ptrace.NewTraces, s.folder.ScrubbingOfTraces)))
		},
		Logs: func(logs plog.Logs) error {
			return submit(s.logBatch(ctx, scrubbed(ctx, logs, plog.NewLogs, s.folder.ScrubbingOfLogs)))
		},
		Metrics: func(metrics pmetric.Metrics) error {
			return submit(pointBatch(ctx, scrubbed(ctx, metrics, pmetric.NewMetrics, s.folder.ScrubbingOfMetrics)))
		},
	})
	if s.db.faultOf(err) == dataFault {
		return fmt.Errorf("%w: %w", storage.ErrRejected, err)
	}
	return err
}

func (s *Store) spanBatch(ctx context.Context, traces ptrace.Traces) *batch {
	return spanBatch(ctx, s.folder, &s.sharing, traces)
}

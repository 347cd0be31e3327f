package store

import (
	"context"
	"database/sql"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
)

const (
	selectErrorLogs statement = "select_error_logs"

	// maxErrorLogBytes bounds the text of one trace's errors that is read back.
	maxErrorLogBytes = 64 << 20
)

// storedErrorLog is a log record that was read back, with the ids of its resource and scope.
type storedErrorLog struct {
	origin
	record plog.LogRecord
}

// addStoredErrors gives each folded trace, unless it is nil, its stored log records that are errors.
func (w *writer) addStoredErrors(ctx context.Context, traces []traceRef, folded []*fold.Trace) error {
	byID := map[pcommon.TraceID]*fold.Trace{}
	var ids []pcommon.TraceID
	for i, trace := range traces {
		if folded[i] != nil && trace.hasErrors {
			byID[trace.id], ids = folded[i], append(ids, trace.id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	logs, err := w.readErrorLogs(ctx, ids)
	if err != nil {
		return fmt.Errorf("reading the errors of stored traces: %w", err)
	}
	work := w.folder.ScrubbingOfLogs(ctx, logs)
	work.Apply(ctx)
	for _, rl := range logs.ResourceLogs().All() {
		scope := rl.ScopeLogs().At(0)
		for _, log := range scope.LogRecords().All() {
			if model.IsErrorLog(rl.Resource(), log) {
				reported := model.ErrorOfLog(rl.Resource(), log)
				byID[log.TraceID()].AddError(w.folder.ExtractError(ctx, rl.Resource(), scope.Scope(), log, reported))
			}
		}
	}
	return nil
}

// readErrorLogs returns the traces' records that may be errors. Each resource has one scope.
func (s *session) readErrorLogs(ctx context.Context, ids []pcommon.TraceID) (plog.Logs, error) {
	keys := make([]record, len(ids))
	for i, id := range ids {
		keys[i] = record{traceText(id)}
	}
	logs, reading := plog.NewLogs(), newSpanReading()
	byOrigin, spent := map[origin]plog.ScopeLogs{}, map[pcommon.TraceID]int{}
	var origins []origin
	err := s.runMany(ctx, selectErrorLogs, keys, func(rows *sql.Rows) error {
		log, size, err := scanErrorLog(rows, &reading.decoder)
		if err != nil {
			return err
		}
		spent[log.record.TraceID()] += size
		if spent[log.record.TraceID()] > maxErrorLogBytes {
			return nil
		}
		if _, ok := byOrigin[log.origin]; !ok {
			byOrigin[log.origin], origins = logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty(), append(origins, log.origin)
			reading.resources[log.resource], reading.scopes[log.scope] = ptrace.NewResourceSpans(), ptrace.NewScopeSpans()
		}
		log.record.MoveTo(byOrigin[log.origin].LogRecords().AppendEmpty())
		return nil
	})
	if err == nil {
		err = reading.readOrigins(ctx, s)
	}
	for i, from := range origins {
		reading.resources[from.resource].Resource().CopyTo(logs.ResourceLogs().At(i).Resource())
		reading.scopes[from.scope].Scope().CopyTo(byOrigin[from].Scope())
	}
	return logs, err
}

func scanErrorLog(rows *sql.Rows, d *decoder) (log storedErrorLog, size int, err error) {
	var at, observed int64
	var severityNumber int32
	var trace, span, severity, event, body, own, common, stacks sql.RawBytes
	err = rows.Scan(&trace, &log.resource, &log.scope, &span, &at, &observed, &severityNumber, &severity, &event, &body, &own, &common, &stacks)
	if err != nil {
		return log, 0, err
	}
	var traceID pcommon.TraceID
	var spanID pcommon.SpanID
	d.id(traceID[:], trace)
	d.id(spanID[:], span)
	log.record = plog.NewLogRecord()
	log.record.SetTraceID(traceID)
	log.record.SetSpanID(spanID)
	log.record.SetTimestamp(pcommon.Timestamp(at))
	log.record.SetObservedTimestamp(pcommon.Timestamp(observed))
	log.record.SetSeverityNumber(plog.SeverityNumber(severityNumber))
	log.record.SetSeverityText(string(severity))
	log.record.SetEventName(string(event))
	log.record.Body().SetStr(string(body))
	d.attributes(log.record.Attributes(), own, common, stacks)
	if d.err != nil {
		return log, 0, fmt.Errorf("a log record of trace %s: %w: %w", trace, errDamaged, d.err)
	}
	const recordBytes = 500
	return log, recordBytes + len(body) + len(own) + len(common) + len(stacks), nil
}

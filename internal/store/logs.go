package store

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/rejection"
)

// WriteLogs stores the records and returns after the commit. Equal records are all kept, but an
// Elastic error, which has an id, is stored once.
func (s *Store) WriteLogs(ctx context.Context, logs plog.Logs) error {
	leave, err := s.admit(logs.LogRecordCount())
	if err != nil {
		return err
	}
	defer leave()
	logs = scrubbed(ctx, logs, plog.NewLogs, s.folder.ScrubbingOfLogs)
	return rejection.Logs.Write(ctx, signalWriter[plog.Logs]{s, s.logBatch}, logs)
}

func (s *Store) logBatch(ctx context.Context, logs plog.Logs) *batch {
	b := newBatch()
	b.logs = make([]record, 0, logs.LogRecordCount())
	for _, rl := range logs.ResourceLogs().All() {
		resource, service := b.shareResource(rl.Resource(), rl.SchemaUrl()), serviceName(rl.Resource())
		for _, sl := range rl.ScopeLogs().All() {
			scope := b.shareScope(sl.Scope(), sl.SchemaUrl())
			for _, log := range sl.LogRecords().All() {
				attributes := b.splitAttributes(&s.sharing, textPrint(service), log.Attributes(), isRowAttribute)
				at := b.firstTime(log.Timestamp(), log.ObservedTimestamp())
				var key any
				if model.IsErrorLog(rl.Resource(), log) {
					reported := model.ErrorOfLog(rl.Resource(), log)
					if reported.Channel == model.ElasticError {
						key = reported.Key[:]
					}
					b.errors = append(b.errors, b.errorRecord(listedError{
						Error: reported, service: service, resource: resource, traceID: log.TraceID(), stackSet: attributes.stack,
					}))
					if !log.TraceID().IsEmpty() {
						facts := s.folder.ExtractError(ctx, rl.Resource(), sl.Scope(), log, reported)
						b.tracedErrors = append(b.tracedErrors, pendingError{log.TraceID(), facts})
					}
				}
				b.logs = append(b.logs, record{
					timeValue(at), b.optionalNanos(log.Timestamp()), b.optionalNanos(log.ObservedTimestamp()),
					b.optionalText(log.TraceID().String()), b.optionalText(log.SpanID().String()),
					resource, scope, attributes.common, attributes.stack, key,
					b.optionalText(model.Severity(log)), int64(log.SeverityNumber()), b.optionalText(log.SeverityText()),
					b.optionalText(log.EventName()), int64(log.Flags()), b.arrived.Unix(), b.body(log.Body()), attributes.own,
				})
			}
		}
	}
	return b
}

// firstTime returns the first of the times that is set, or else the time of arrival.
func (b *batch) firstTime(times ...pcommon.Timestamp) int64 {
	for _, t := range times {
		if t != 0 {
			return b.nanos(t)
		}
	}
	return b.arrived.UnixNano()
}

// body is a string as it is, and any other value as JSON.
func (e *encoder) body(body pcommon.Value) any {
	switch body.Type() {
	case pcommon.ValueTypeEmpty:
		return nil
	case pcommon.ValueTypeStr:
		return e.text(body.Str())
	default:
		e.value(body, 0)
		return e.take()
	}
}

package store

import (
	"cmp"
	"context"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model/attrs"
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

func (s *Store) logBatch(_ context.Context, logs plog.Logs) *batch {
	b := newBatch()
	b.logs = make([]record, 0, logs.LogRecordCount())
	for _, rl := range logs.ResourceLogs().All() {
		resource, service := b.shareResource(rl.Resource(), rl.SchemaUrl()), serviceName(rl.Resource())
		for _, sl := range rl.ScopeLogs().All() {
			scope := b.shareScope(sl.Scope(), sl.SchemaUrl())
			for _, log := range sl.LogRecords().All() {
				attributes := b.splitAttributes(&s.sharing, textPrint(service), log.Attributes(), func(string) bool { return false })
				at, key := b.firstTime(log.Timestamp(), log.ObservedTimestamp()), b.errorKey(service, log)
				b.logs = append(b.logs, record{
					timeValue(at), b.optionalNanos(log.Timestamp()), b.optionalNanos(log.ObservedTimestamp()),
					b.optionalText(log.TraceID().String()), b.optionalText(log.SpanID().String()),
					resource, scope, attributes.common, attributes.stack, key,
					b.optionalText(severity(log)), int64(log.SeverityNumber()), b.optionalText(log.SeverityText()),
					b.optionalText(log.EventName()), int64(log.Flags()), b.arrived.Unix(), b.body(log.Body()), attributes.own,
				})
				if isError(log) {
					b.errors = append(b.errors, b.errorRecord(occurrence{
						service: service, resource: resource, time: at, traceID: log.TraceID(), spanID: log.SpanID(),
						attributes: log.Attributes(), body: cmp.Or(log.Body().AsString(), textOf(log.Attributes(), attrs.DisplayName)),
						stack: attributes.stack, key: key,
					}))
				}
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

// errorKey identifies an Elastic error, and is NULL for any other record.
func (b *batch) errorKey(service string, log plog.LogRecord) any {
	if log.EventName() != attrs.ExceptionEvent {
		return nil
	}
	id, ok := log.Attributes().Get(attrs.ElasticErrorID)
	if !ok || id.Str() == "" {
		return nil
	}
	sum := b.digest(insertLogs, service, log.TraceID().String(), id.Str())
	return sum[:16]
}

func severity(log plog.LogRecord) string {
	words := [...]string{"trace", "debug", "info", "warn", "error", "fatal"}
	if n := log.SeverityNumber(); n >= plog.SeverityNumberTrace && n <= plog.SeverityNumberFatal4 {
		return words[(n-1)/4]
	}
	return strings.ToLower(log.SeverityText())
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

package record

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model"
)

// Logs encodes log records that PrepareLogs returned.
func (e *Encoder) Logs(ctx context.Context, logs plog.Logs) *Batch {
	b := e.newBuilder()
	b.Logs = make([]Log, 0, logs.LogRecordCount())
	for _, rl := range logs.ResourceLogs().All() {
		resource := b.shareResource(rl.Resource(), rl.SchemaUrl())
		service := model.Service(rl.Resource())
		for _, sl := range rl.ScopeLogs().All() {
			origin := Origin{Resource: resource, Scope: b.shareScope(sl.Scope(), sl.SchemaUrl())}
			for _, log := range sl.LogRecords().All() {
				encoded := b.log(log, origin, service)
				if model.IsErrorLog(rl.Resource(), log) {
					reported := model.ErrorOfLog(rl.Resource(), log)
					from := errorSource{service: service, resource: resource, traceID: log.TraceID(), stack: encoded.Attributes.Stack}
					encoded.Error = &LoggedError{Error: b.listedError(reported, from), StoreOnce: reported.Channel == model.ElasticError}
					if !log.TraceID().IsEmpty() {
						encoded.Error.Facts = e.folder.ExtractError(ctx, rl.Resource(), sl.Scope(), log, reported)
					}
				}
				b.Logs = append(b.Logs, encoded)
			}
		}
	}
	return b.Batch
}

func (b *builder) log(log plog.LogRecord, origin Origin, service string) Log {
	return Log{
		Time:           b.firstTime(log.Timestamp(), log.ObservedTimestamp()),
		Timestamp:      b.nanos(log.Timestamp()),
		Observed:       b.nanos(log.ObservedTimestamp()),
		TraceID:        log.TraceID(),
		SpanID:         log.SpanID(),
		Origin:         origin,
		Severity:       b.text(model.Severity(log)),
		SeverityText:   b.text(log.SeverityText()),
		EventName:      b.text(log.EventName()),
		SeverityNumber: int64(log.SeverityNumber()),
		Flags:          int64(log.Flags()),
		Body:           b.body(log.Body()),
		Attributes:     b.splitAttributes(textPrint(service), log.Attributes()),
	}
}

func (w *jsonWriter) body(body pcommon.Value) Optional[string] {
	switch body.Type() {
	case pcommon.ValueTypeEmpty:
		return Optional[string]{}
	case pcommon.ValueTypeStr:
		return some(w.text(body.Str()))
	default:
		w.value(body, 0)
		return some(w.take())
	}
}

package traceview

import (
	"cmp"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

const maxRecordFields = 40

// traceRecord is an error or another log record.
type traceRecord struct {
	Time                             time.Time
	Service, Severity, Type, Message string
	StackTrace                       string
	Attributes                       fieldList
	// SpanID may be set without Span, for a span that was not read.
	SpanID string
	Span   *treeSpan
}

type traceRecords struct {
	List []traceRecord
	More bool
}

// report is a log record or an event of a span, read as an error. One error may have several reports.
type report struct {
	model.Error
	service, severity string
	// body is a log record's, and is shown in place of the message.
	body       string
	attributes pcommon.Map
	// span is nil if neither the span that the report names nor its transaction was read.
	span *treeSpan
}

// errorsAndLogs divides a trace's log records and span events into errors, of which each is listed
// once however it was reported, and other log records. tree may be nil.
func errorsAndLogs(found storage.Trace, tree *callTree) (errorList, logs traceRecords) {
	reports := tree.errorEvents()
	for _, records := range []plog.Logs{found.Errors.Records, found.Logs.Records} {
		for _, entry := range records.ResourceLogs().All() {
			resource, log := entry.Resource(), entry.ScopeLogs().At(0).LogRecords().At(0)
			r := report{service: model.Service(resource), severity: log.SeverityText(), body: log.Body().Str(), attributes: log.Attributes()}
			r.Error = model.ErrorOfLog(resource, log)
			r.span = cmp.Or(tree.span(r.Span), tree.span(r.Transaction))
			if model.IsErrorLog(resource, log) {
				reports = append(reports, r)
			} else {
				logs.List = append(logs.List, r.record())
			}
		}
	}
	slices.SortStableFunc(logs.List, func(a, b traceRecord) int { return a.Time.Compare(b.Time) })
	logs.More = found.Logs.More

	distinct := distinctErrors(reports, tree)
	slices.SortStableFunc(distinct, func(a, b report) int { return a.shownTime().Compare(b.shownTime()) })
	for _, r := range distinct[:min(len(distinct), errorBudget.Records)] {
		errorList.List = append(errorList.List, r.record())
	}
	errorList.More = found.Errors.More || len(distinct) > len(errorList.List)
	return errorList, logs
}

// errorEvents returns the errors that are recorded on spans. t may be nil.
func (t *callTree) errorEvents() []report {
	if t == nil {
		return nil
	}
	var reports []report
	for _, span := range t.spans {
		for i, event := range span.Span().Events().All() {
			if model.IsErrorEvent(event) {
				reports = append(reports, report{
					Error: model.ErrorOfEvent(span.Span(), i), service: span.Lane.Service, attributes: event.Attributes(), span: span,
				})
			}
		}
	}
	return reports
}

// distinctErrors keeps one report of each error, by the rule that counts the errors of a row. A
// report that is kept takes the type and stack trace that it lacks from one that is not.
func distinctErrors(reports []report, tree *callTree) []report {
	// Reports outside any request that was read are compared among themselves, under nil.
	byRequest := map[*cta.SubTrace][]report{}
	var requests []*cta.SubTrace
	seen := map[model.ErrorKey]bool{}
	for _, r := range reports {
		if seen[r.Key] {
			continue
		}
		seen[r.Key] = true
		var request *cta.SubTrace
		if r.span != nil {
			request = r.span.SubTrace()
		}
		if byRequest[request] == nil {
			requests = append(requests, request)
		}
		byRequest[request] = append(byRequest[request], r)
	}
	var distinct []report
	for _, request := range requests {
		distinct = append(distinct, distinctInRequest(byRequest[request], tree)...)
	}
	return distinct
}

func distinctInRequest(reports []report, tree *callTree) []report {
	compared := make([]model.Report, len(reports))
	for i := range reports {
		compared[i] = reports[i].Report()
	}
	counted := model.Counted(compared, func(id pcommon.SpanID) (pcommon.SpanID, bool) {
		span := tree.span(id)
		if span == nil || span.IsRequest() {
			return pcommon.SpanID{}, false
		}
		return span.Span().ParentSpanID(), true
	})
	var kept []report
	duplicates := map[string]model.Error{}
	for i, r := range reports {
		if counted[i] {
			kept = append(kept, r)
		} else if duplicates[r.BareMessage()].Stack == "" {
			duplicates[r.BareMessage()] = r.Error
		}
	}
	for i := range kept {
		duplicate := duplicates[kept[i].BareMessage()]
		kept[i].Type = cmp.Or(kept[i].Type, duplicate.Type)
		kept[i].Stack = cmp.Or(kept[i].Stack, duplicate.Stack)
	}
	return kept
}

// shownTime is on the same clock as the call tree.
func (r *report) shownTime() time.Time {
	at := time.Unix(0, r.Time).UTC()
	if r.span == nil {
		return at
	}
	return at.Add(r.span.SubTrace().ClockShift())
}

func (r *report) record() traceRecord {
	record := traceRecord{
		Time:       r.shownTime(),
		Service:    format.Cut(r.service, maxNameText),
		Severity:   format.Cut(r.severity, 20),
		Type:       format.Cut(r.Type, maxNameText),
		Message:    format.Cut(cmp.Or(r.body, r.Message), maxFieldText),
		StackTrace: format.Cut(r.Stack, maxLongText),
		Attributes: fieldsOf(r.attributes, maxRecordFields, isShownApart),
		SpanID:     r.Span.String(),
		Span:       r.span,
	}
	if r.span != nil {
		record.SpanID = r.span.ID()
	}
	return record
}

func (r *traceRecords) of(span *treeSpan) []traceRecord {
	return slices.DeleteFunc(slices.Clone(r.List), func(record traceRecord) bool { return record.Span != span })
}

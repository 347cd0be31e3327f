package fold

import (
	"context"
	"encoding/binary"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
)

// ErrorFacts is what one report of an error adds to its request's rows.
type ErrorFacts struct {
	report      model.Report
	transaction pcommon.SpanID
	hits        string
}

// Key identifies the report and its repeats.
func (f *ErrorFacts) Key() model.ErrorKey { return f.report.Key }

// ExtractError runs the pools' selectors on a log record that is an error. Expressions see
// the record as a span, with its attributes, ids and time.
func (f *Folder) ExtractError(ctx context.Context, resource pcommon.Resource, scope pcommon.InstrumentationScope, log plog.LogRecord, reported model.Error) ErrorFacts {
	if !f.errorsReadSpans {
		e := f.beginExtraction(ptrace.ResourceSpans{}, ptrace.ScopeSpans{}, emptySpan)
		defer e.end()
		return e.runError(ctx, reported)
	}
	asResource := ptrace.NewResourceSpans()
	resource.CopyTo(asResource.Resource())
	asScope := asResource.ScopeSpans().AppendEmpty()
	scope.CopyTo(asScope.Scope())
	span := asScope.Spans().AppendEmpty()
	span.SetTraceID(log.TraceID())
	span.SetSpanID(log.SpanID())
	span.SetStartTimestamp(pcommon.Timestamp(reported.Time))
	span.SetEndTimestamp(pcommon.Timestamp(reported.Time))
	log.Attributes().CopyTo(span.Attributes())
	e := f.beginExtraction(asResource, asScope, span)
	defer e.end()
	return e.runError(ctx, reported)
}

// emptySpan spares the copy of a record where no expression would read it.
var emptySpan = ptrace.NewSpan()

func (e *extraction) runErrorEvents(ctx context.Context) (found []ErrorFacts) {
	for i, event := range e.Span.Events().All() {
		if len(found) < MaxErrors && model.IsErrorEvent(event) {
			found = append(found, e.runError(ctx, model.ErrorOfEvent(e.Span, i)))
		}
	}
	return found
}

// runError starts the packed hits anew, since an error is a member of its request by itself.
func (e *extraction) runError(ctx context.Context, reported model.Error) ErrorFacts {
	e.packed, e.start, e.Error = e.packed[:0], reported.Time, reported
	e.moveTo(errorOccurrence(reported.Key), e.Span.Attributes(), reported.Time, 0)
	e.calls, e.timeInCalls = remembered{1, true}, remembered{0, true}
	for _, p := range e.folder.ofErrors {
		e.run(ctx, p)
	}
	return ErrorFacts{report: reported.Report(), transaction: reported.Transaction, hits: string(e.packed)}
}

// errorOccurrence tells a detail table's errors of one span apart, whatever order they come in.
// It lies far below the numbers of dropped calls, and within what JSON holds exactly.
func errorOccurrence(key model.ErrorKey) int {
	const bits = 48
	return -int(1<<bits | binary.BigEndian.Uint64(key[:])>>(64-bits))
}

package fold

import (
	"context"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold/expr"
	"github.com/spanfold/spanfold/internal/model"
)

// runCall runs the probes of calls. Whether their hits count is for the trace to say, which sees the spans around.
func (e *extraction) runCall(ctx context.Context) {
	e.calls, e.timeInCalls = remembered{e.Call.Count, true}, remembered{e.Call.Total, true}
	for _, p := range e.folder.ofCalls {
		e.run(ctx, p)
	}
	if e.folder.listsCalls {
		e.recordCall()
	}
}

// runDroppedCalls takes each entry of a root's statistics of dropped spans for an occurrence, numbered
// from -1 down. Its span has no attributes, lest a condition take the root's for the call's.
func (e *extraction) runDroppedCalls(ctx context.Context, calls []model.Call) {
	root, standIn := e.Span, ptrace.NewSpan()
	standIn.SetTraceID(root.TraceID())
	standIn.SetKind(ptrace.SpanKindClient)
	standIn.SetStartTimestamp(root.StartTimestamp())
	standIn.SetEndTimestamp(root.StartTimestamp())
	e.SwitchSpan(standIn)
	for i, call := range calls {
		e.moveTo(-1-i, standIn.Attributes(), e.start, call.Mean())
		e.Call = expr.Call{Call: call}
		e.runCall(ctx)
	}
	e.SwitchSpan(root)
}

// keepSource serialises a span with its resource and scope. A column that reads call.callee needs that,
// because the request below a call may come later, and the call's expressions must then run again.
func keepSource(from *Source, span ptrace.Span) []byte {
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	from.resource.Resource().CopyTo(resource.Resource())
	scope := resource.ScopeSpans().AppendEmpty()
	from.scope.Scope().CopyTo(scope.Scope())
	span.CopyTo(scope.Spans().AppendEmpty())
	data, _ := (&ptrace.ProtoMarshaler{}).MarshalTraces(traces) // never fails
	return data
}

// hitsWithCallee extracts a kept span again, as a call of that service.
func (f *Folder) hitsWithCallee(source []byte, service string) (hits string, ok bool) {
	traces, err := (&ptrace.ProtoUnmarshaler{}).UnmarshalTraces(source)
	if err != nil {
		return "", false // an attribute nests deeper than pdata reads
	}
	resource := traces.ResourceSpans().At(0)
	scope := resource.ScopeSpans().At(0)
	from := f.From(resource, scope)
	return from.extract(context.Background(), scope.Spans().At(0), service).hits, true
}

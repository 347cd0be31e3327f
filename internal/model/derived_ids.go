package model

import (
	"crypto/sha256"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// LacksIDs reports whether some span has a trace id or a span id of zero.
func LacksIDs(traces ptrace.Traces) bool {
	for _, resource := range traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				if span.TraceID().IsEmpty() || span.SpanID().IsEmpty() {
					return true
				}
			}
		}
	}
	return false
}

// DeriveIDs replaces each id of zero by a hash of the span. Different spans then stay apart, and a repeat is still one.
func DeriveIDs(traces ptrace.Traces) {
	for _, resource := range traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				if span.TraceID().IsEmpty() || span.SpanID().IsEmpty() {
					deriveIDs(resource.Resource(), span)
				}
			}
		}
	}
}

func deriveIDs(resource pcommon.Resource, span ptrace.Span) {
	// fmt prints a map in the order of its keys.
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %s %s %q %d %d %d %q %q",
		span.TraceID(), span.SpanID(), span.ParentSpanID(), span.Name(), span.Kind(), uint64(span.StartTimestamp()), uint64(span.EndTimestamp()),
		resource.Attributes().AsRaw(), span.Attributes().AsRaw()))
	if span.TraceID().IsEmpty() {
		span.SetTraceID(pcommon.TraceID(sum[:16]))
	}
	if span.SpanID().IsEmpty() {
		span.SetSpanID(pcommon.SpanID(sum[16:24]))
	}
}

// Package cta is the Common Trace API over OpenTelemetry's pdata. It reads spans
// from Elastic agents, app.telemetry and OTLP alike, also within one trace.
//
// [Build] makes a [Trace] of each trace id. A trace is a tree of [SubTrace]s, one
// for each request, and each of those is a tree of [Callable]s, one for each span.
// A [TraceInvocation] joins a sub-trace to its caller. Beyond the specification
// there are own time, the critical path and findings.
//
// The specification's operation getX is the method X, and its lists are iterators. These differ:
//   - getLogicalTraceId and getId are ID.
//   - subTraceIterator is SubTraces.
//   - getContainingTrace, getContainingSubTrace and getTargetTrace are Trace, SubTrace and Target.
//   - getExecutionTime is Duration, and getLables is Labels.
//   - getAdditionalInformation is Information, or [InformationOf] for one type.
//
// No span is lost to a missing parent or a cycle, and nothing recurses, so a trace
// may have any depth. A built trace is safe for concurrent use. It points into the
// pdata that it was built from, which must not change afterwards.
package cta

package storage

import (
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// Budget bounds a read by the number of records and by their stored bytes. The last record may
// overrun the bytes. The zero Budget reads nothing.
type Budget struct{ Records, Bytes int }

// Unlimited is the budget of a read that returns all spans.
var Unlimited = Budget{Records: math.MaxInt, Bytes: math.MaxInt}

// TraceQuery asks for the parts of one trace. Where a budget is too small, the earliest records are returned.
type TraceQuery struct {
	ID pcommon.TraceID
	// Wanted is a span that is returned first, if it is stored. It and its nearest callers do not
	// count as records of the budget.
	Wanted pcommon.SpanID
	// Spans may be [Unlimited]. Errors is for the log records that are errors, and Logs for the others.
	Spans, Errors, Logs Budget
	// Rows is the most rows of each table. Their text is cut to TextLimit characters; see [Value.Cut].
	Rows, TextLimit int
}

// Trace is the answer to a [TraceQuery].
type Trace struct {
	// Spans are as the writer was given them. They are fewer than StoredSpans if the budget was too small.
	Spans        ptrace.Traces
	StoredSpans  int
	Errors, Logs TraceLogs
	// Tables are those in which the trace has rows, in the order of the catalog.
	Tables []TraceRows
}

// TraceLogResourceKeys are the attributes of a resource that package model needs to read an error.
var TraceLogResourceKeys = []string{"service.name", "telemetry.sdk.name"}

// TraceLogs is log records of a trace, the earliest first.
type TraceLogs struct {
	// Records has a resource for each record, with only the [TraceLogResourceKeys]. Bodies are text.
	Records plog.Logs
	// More reports whether the budget left some out.
	More bool
}

// TraceRows is the rows of a trace in one table, the earliest first.
type TraceRows struct {
	Table *Table
	Rows  []Row
	// More reports whether some were left out.
	More bool
}

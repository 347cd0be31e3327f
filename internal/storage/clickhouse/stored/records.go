// Package stored has the rows of the backend's tables as structs, and makes them from the records of package record.
// The first migration explains their columns.
package stored

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
)

// The tables with fixed columns that records are inserted into.
const (
	SpansTable     = "spanfold_spans"
	LogsTable      = "spanfold_logs"
	PointsTable    = "spanfold_points"
	ErrorsTable    = "spanfold_errors"
	ResourcesTable = "spanfold_resources"
	RecordedTable  = "spanfold_recorded"
	NotesTable     = "spanfold_notes"
	MarksTable     = "spanfold_marks"
)

// Arrival says who inserted a record, and when.
type Arrival struct {
	Period     uint32 `ch:"period"`
	Writer     uint32 `ch:"writer"`
	Precedence uint64 `ch:"precedence"`
	Deleted    bool   `ch:"deleted"`
}

// Origin is a record's resource and scope.
type Origin struct {
	Service         string `ch:"service"`
	Resource        string `ch:"resource"`
	ScopeName       string `ch:"scope_name"`
	ScopeVersion    string `ch:"scope_version"`
	ScopeAttributes string `ch:"scope_attributes"`
	// Rest is an originRest as JSON, or empty.
	Rest string `ch:"origin_rest"`
}

// originRest is what no view shows of an origin. The names are stored.
type originRest struct {
	ResourceSchema string `json:"resource_schema,omitempty"`
	ResourceExact  []byte `json:"resource_exact,omitempty"`
	ScopeSchema    string `json:"scope_schema,omitempty"`
	ScopeExact     []byte `json:"scope_exact,omitempty"`
}

// Attributes are three JSON objects with no key in common. Common and Stack may be empty.
type Attributes struct {
	Own    string `ch:"own"`
	Common string `ch:"common"`
	Stack  string `ch:"stack"`
}

// Span is a span.
type Span struct {
	Minute        uint32          `ch:"minute"`
	TraceID       pcommon.TraceID `ch:"trace_id"`
	SpanID        pcommon.SpanID  `ch:"span_id"`
	ParentID      pcommon.SpanID  `ch:"parent_id"`
	Name          string          `ch:"name"`
	Kind          int32           `ch:"kind"`
	Status        int32           `ch:"status"`
	Flags         uint32          `ch:"flags"`
	Start         time.Time       `ch:"start_time"`
	Duration      int64           `ch:"duration"`
	StatusMessage string          `ch:"status_message"`
	TraceState    string          `ch:"trace_state"`
	Events        string          `ch:"events"`
	Links         string          `ch:"links"`
	Exact         string          `ch:"exact"`
	Attributes
	Origin
	Arrival

	// These are set only in a span that was made from a record.
	Facts      fold.Facts `ch:"-"`
	Errors     []Error    `ch:"-"`
	Recordings []string   `ch:"-"`
}

// Log is a log record.
type Log struct {
	Minute         uint32          `ch:"minute"`
	ID             uint64          `ch:"id"`
	Time           time.Time       `ch:"time"`
	Timestamp      int64           `ch:"time_ns"`
	Observed       int64           `ch:"observed_ns"`
	TraceID        pcommon.TraceID `ch:"trace_id"`
	SpanID         pcommon.SpanID  `ch:"span_id"`
	Severity       string          `ch:"severity"`
	SeverityText   string          `ch:"severity_text"`
	SeverityNumber int32           `ch:"severity_number"`
	EventName      string          `ch:"event_name"`
	Flags          uint32          `ch:"flags"`
	HasBody        bool            `ch:"has_body"`
	Body           string          `ch:"body"`
	Words          string          `ch:"words"`
	IsError        bool            `ch:"is_error"`
	Attributes
	Origin
	Arrival

	// Error is set only in an error that was made from a record.
	Error *LoggedError `ch:"-"`
}

// LoggedError is the report that a log record is.
type LoggedError struct {
	Error
	// Facts are set only for a report in a trace.
	Facts fold.ErrorFacts
}

// Point is a data point.
type Point struct {
	Series      int64     `ch:"series"`
	ID          uint64    `ch:"id"`
	Time        time.Time `ch:"time"`
	Start       int64     `ch:"start_ns"`
	Name        string    `ch:"name"`
	Type        string    `ch:"type"`
	Description string    `ch:"description"`
	Unit        string    `ch:"unit"`
	Temporality string    `ch:"temporality"`
	Monotonic   *bool     `ch:"monotonic"`
	Attributes  string    `ch:"attributes"`
	Metadata    string    `ch:"metadata"`
	Int         *int64    `ch:"int_value"`
	Double      *float64  `ch:"double_value"`
	Count       *int64    `ch:"count"`
	Data        string    `ch:"data"`
	Origin
	Arrival
}

// Revision says which of the rows with one key counts, and whether that is a tombstone.
type Revision struct {
	Period  uint32 `ch:"period"`
	Version uint64 `ch:"version"`
	Deleted bool   `ch:"deleted"`
}

// Error is the report of an error.
type Error struct {
	Minute    uint32          `ch:"minute"`
	Key       model.ErrorKey  `ch:"key"`
	Time      time.Time       `ch:"time"`
	Group     uint64          `ch:"group_id"`
	Service   string          `ch:"service"`
	Type      string          `ch:"type"`
	Pattern   string          `ch:"pattern"`
	Message   string          `ch:"message"`
	TraceID   pcommon.TraceID `ch:"trace_id"`
	SpanID    pcommon.SpanID  `ch:"span_id"`
	RequestID pcommon.SpanID  `ch:"request_id"`
	Resource  string          `ch:"resource"`
	Stack     string          `ch:"stack"`
	Revision
}

// Resource is a resource in use. UsedAt is in seconds since 1970.
type Resource struct {
	ID         int64  `ch:"id"`
	Service    string `ch:"service"`
	Attributes string `ch:"attributes"`
	UsedAt     int64  `ch:"used_at"`
	Period     uint32 `ch:"period"`
}

// ResourceLease is how long a writer goes on using a resource before it says so again.
const ResourceLease = 5 * time.Minute

// Recorded is a root span that names a recording session.
type Recorded struct {
	Recording string          `ch:"recording"`
	Start     int64           `ch:"start_ns"`
	TraceID   pcommon.TraceID `ch:"trace_id"`
	SpanID    pcommon.SpanID  `ch:"span_id"`
	Service   string          `ch:"service"`
	Name      string          `ch:"name"`
	Duration  int64           `ch:"duration"`
	Failed    bool            `ch:"failed"`
	Period    uint32          `ch:"period"`
}

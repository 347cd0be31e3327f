// Package record turns pdata into typed records that any database can hold, and back. It knows no database.
//
// Text has no NUL and is valid UTF-8, attributes are JSON objects, and times are nanoseconds since 1970.
// An empty text, a zero time and a zero id stand for NULL, except where a comment says otherwise.
//
// Resources, scopes, attribute sets, series and error groups are shared records. The id of each is a
// hash of its content, so writers agree on it without asking. Stored data depends on these hashes.
package record

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
)

// Batch is the records of one call. It refers to no pdata.
type Batch struct {
	Arrived time.Time

	Spans  []Span
	Logs   []Log
	Points []Point

	// These are the shared records that the others refer to, each once.
	Resources     []Resource
	Scopes        []Scope
	AttributeSets []AttributeSet
	Series        []Series
	ErrorGroups   []ErrorGroup
}

// Optional is a value that may be NULL although its zero value has a meaning.
type Optional[T any] struct {
	Value T
	Valid bool
}

func some[T any](value T) Optional[T] { return Optional[T]{Value: value, Valid: true} }

// Origin is the ids of a record's resource and scope.
type Origin struct{ Resource, Scope int64 }

// Resource is a shared record.
type Resource struct {
	ID                             int64
	Service, Attributes, SchemaURL string
	// Exact is nil unless the other fields lose something. Then it is the item as OTLP protobuf.
	Exact []byte
}

// Scope is a shared record.
type Scope struct {
	ID                                   int64
	Name, Version, Attributes, SchemaURL string
	// Exact is as in Resource.
	Exact []byte
}

// AttributeSet is a shared record: attributes that many spans or log records have.
type AttributeSet struct {
	ID   int64
	JSON string
}

// Attributes are those of a span or log record, in three parts with no key in common.
type Attributes struct {
	// Own is what varies from item to item: ids, URLs, timings.
	Own string
	// Common is the id of the set that the item has in common with its like, and Stack that of its stack traces.
	Common, Stack int64
}

// Span is a span.
type Span struct {
	TraceID      pcommon.TraceID
	ID, ParentID pcommon.SpanID
	Origin
	// Name, Start and the numbers are never NULL. Duration is negative for a span that ends before it starts.
	Name                      string
	Kind, Status, Flags       int64
	Start, Duration           int64
	StatusMessage, TraceState string
	Attributes                Attributes
	// Events and Links are JSON lists.
	Events, Links string
	// Exact is as in Resource.
	Exact []byte

	// Facts are what the span adds to rows.
	Facts     fold.Facts
	MayBeRoot bool
	// Errors are those among its events.
	Errors []Error
	// Recordings are the ids of the stored recording sessions that recorded a root's request.
	Recordings []string
}

// Log is a log record.
type Log struct {
	// Time is Timestamp, or else Observed, or else the time of arrival.
	Time, Timestamp, Observed int64
	TraceID                   pcommon.TraceID
	SpanID                    pcommon.SpanID
	Origin
	Severity, SeverityText, EventName string
	SeverityNumber, Flags             int64
	// Body is a string as it is, and any other value as JSON.
	Body       Optional[string]
	Attributes Attributes
	// Error is nil unless the record is one.
	Error *LoggedError
}

// LoggedError is what a log record that is an error has besides.
type LoggedError struct {
	Error
	// StoreOnce says that the sender gave the error an id, so that a log record with the same Key is a repeat.
	StoreOnce bool
	// Facts are what it adds to rows. They are set only if it has a trace.
	Facts fold.ErrorFacts
}

// Error is an entry in the list of errors. The error itself stays where it came, in a log record or a span.
type Error struct {
	Key model.ErrorKey
	// Group, Resource and Stack are ids of shared records. Stack is an attribute set.
	Group, Resource, Stack int64
	Time                   int64
	TraceID                pcommon.TraceID
	SpanID                 pcommon.SpanID
	// Message is cut short, and never NULL.
	Message string
}

// ErrorGroup is a shared record. Its texts are never NULL.
type ErrorGroup struct {
	ID                     int64
	Service, Type, Pattern string
}

// Series is a shared record: what the points of one metric with the same attributes have in common.
type Series struct {
	ID int64
	Origin
	// Name and Type are never NULL.
	Name, Type                     string
	Description, Unit, Temporality string
	Monotonic                      Optional[bool]
	Attributes, Metadata           string
}

// Point is a data point.
type Point struct {
	Series int64
	// Time is that of arrival if the point has none.
	Time, Start int64
	PointValues
	// Data is the rest of the point as a JSON object.
	Data string
}

// PointValues depend on a point's type. Double is also the sum of a histogram or summary.
type PointValues struct {
	Int, Count Optional[int64]
	Double     Optional[float64]
}

package storage

import (
	"errors"
	"time"
)

// ErrRejected means that a rejected record was sent again, and still cannot be stored.
var ErrRejected = errors.New("it is still rejected")

// Signal names a kind of telemetry. The names are stored.
type Signal string

// The signals, as the Collector names them.
const (
	Traces  Signal = "traces"
	Logs    Signal = "logs"
	Metrics Signal = "metrics"
)

// RejectedRecord is a span, log record or data point that the database refused while it took other data.
type RejectedRecord struct {
	// ID and Time are set when the record is kept. A later record has a higher ID.
	ID   int64
	Time time.Time

	Signal  Signal
	Service string
	// Name is the span's or metric's name, or the log record's event name.
	Name string
	// TraceID is in hex, and empty for a record outside a trace.
	TraceID string
	// Cause is the database's error.
	Cause string
	// OTLP is an export request in protobuf with this record alone, after anonymization.
	OTLP []byte
}

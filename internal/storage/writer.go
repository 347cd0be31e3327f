package storage

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
)

// Writer stores telemetry, and the rows that log definitions fold from it. It is safe for
// concurrent use, and several writers, also in other processes, may share a database.
//
// These rules hold for the three Write methods:
//
//   - The data stays the caller's. A writer does not change it, and keeps no reference after it returns.
//   - Values of anonymized columns are hashed before anything is stored.
//   - Nil means that each record outlasts the process: it is stored, or kept as rejected. A record
//     is rejected only if the database refuses it while it takes others; see package rejection.
//   - Every error may be retried, and none is a permanent consumererror. A part of the data may
//     have been stored. If the writer knows which, the error is a consumererror with the rest.
//   - ctx bounds the wait for a turn. A write that has begun may finish after ctx has ended.
//   - Rows and statistics depend on the set of stored records alone, not on their order, batching,
//     repetition or writer. A backend with transactions has them right when the call returns.
//     One without may take a stated time to settle, and needs no further call for it.
//
// An error names the database and the step that failed, and never holds a password.
type Writer interface {
	// WriteTraces stores spans. Of several with the same trace id and span id, readers see one.
	// Damage to a trace's stored spans does not keep its new ones out.
	WriteTraces(ctx context.Context, traces ptrace.Traces) error
	// WriteLogs stores log records. Equal ones are all kept, but an Elastic error has an id and is seen once.
	WriteLogs(ctx context.Context, logs plog.Logs) error
	// WriteMetrics stores data points. Equal ones are all kept.
	WriteMetrics(ctx context.Context, metrics pmetric.Metrics) error

	// Rebuild folds the stored spans again with this writer's definitions, newest first, while other
	// writers go on. Rows that no longer match go. If it fails or ctx ends, the traces that
	// OnProgress has counted stay rebuilt, and it may be run again. It skips traces whose stored
	// spans are damaged, and reports them in its error at the end.
	Rebuild(ctx context.Context, options RebuildOptions) error

	// Rejected returns up to limit of the kept records whose ID is above after, in the order of their IDs.
	// The result is the caller's. Records are kept for the retention, and up to a limit past which the oldest go.
	Rejected(ctx context.Context, after int64, limit int) ([]RejectedRecord, error)
	// Resend stores a record that Rejected returned, and only then deletes the kept copy. If the
	// database refuses it again, the copy stays and the error is ErrRejected.
	Resend(ctx context.Context, record RejectedRecord) error

	// Close lets the write under way finish, but does not wait long for a server. Calls that still
	// wait for their turn, and later ones, fail. It may be called again, but not during a Rebuild.
	Close() error
}

// WriterOptions say which database a Writer opens, and how.
//
// Opening creates or migrates the database, and adds the tables and columns of the pools. It refuses,
// and leaves unchanged, a database that is newer than this build, is not Spanfold's, or has a column
// of another type. Columns that the pools no longer define keep their data.
type WriterOptions struct {
	// Database is a path or a URL, as package backend takes them.
	Database string
	// MayBeDown lets opening succeed while a server is away. Writes fail until it is back.
	MayBeDown bool
	// Attach is for a command that works beside the collector. The database must exist, nothing
	// in it changes before the first write or rebuild, and the writer does no background work.
	Attach bool

	Pools []*definition.Pool
	// Key hashes the pools' anonymized columns, if they have any. It must be loaded before the first write or rebuild.
	Key *anonymize.Key
	// CacheBytes bounds the memory for folded traces that may get more spans.
	CacheBytes int
	// SampleRates weigh the requests whose sampler sends no rate.
	SampleRates model.SampleRates
	// OnConflict, if set, is told of spans that were not stored because a different span has their ids.
	OnConflict func(spans int)
	// OnPartial, if set, is told of spans that were folded without the earlier ones of their trace.
	OnPartial func(spans int)

	// MaxWaiting is the number of records awaiting their turn at which further calls are refused. Zero is no limit.
	MaxWaiting int
	// Committers is the number of connections that commit spans at once, in a backend where one is a limit. Zero is one.
	Committers int
	// Retention is how long data is kept after it arrives. Zero is no limit.
	Retention time.Duration
	// MaxSize bounds a database that is one file, in bytes. Zero is no limit.
	MaxSize int64

	Telemetry component.TelemetrySettings
}

// RebuildOptions say what to rebuild.
type RebuildOptions struct {
	// Pools are those of WriterOptions.Pools whose rows are written.
	Pools []*definition.Pool
	// Since, unless it is zero, leaves out the traces whose requests all started before it.
	Since time.Time
	// OnProgress is called on the caller's goroutine: at the start, after each step, and while waiting.
	OnProgress func(RebuildProgress)
}

// RebuildProgress counts traces, and the rows written for them.
type RebuildProgress struct {
	Total, Done, Rows int
	// Waiting says that the database is locked or away.
	Waiting bool
}

// ErrNoDatabase is why a writer cannot attach to a database.
var ErrNoDatabase = errors.New("it does not exist, or Spanfold has never written to it; " +
	"give this command the collector's folder, variables and configuration")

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

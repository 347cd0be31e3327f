package definition

import "time"

// The columns that every table starts with.
const (
	ColumnTraceID        = "trace_id"
	ColumnRequestID      = "request_id"
	ColumnStartTime      = "start_time"
	ColumnDuration       = "duration"
	ColumnDurationMs     = "duration_ms"
	ColumnServiceName    = "service_name"
	ColumnServiceVersion = "service_version"
	ColumnEnvironment    = "environment"
	ColumnHostName       = "host_name"
	ColumnRequestName    = "request_name"
	ColumnFailed         = "failed"
	ColumnWeight         = "weight"
	ColumnSpanID         = "span_id"
	ColumnOccurrence     = "occurrence"
)

// ReservedPrefix starts the names of tables and columns that are Spanfold's own.
const ReservedPrefix = "spanfold_"

func newBaseTable(name string, at Position) *Table {
	milliseconds := standard(ColumnDurationMs, TypeDuration)
	milliseconds.Unit = time.Millisecond
	return &Table{Name: name, Position: at, Columns: []*Column{
		standard(ColumnTraceID, TypeString),
		standard(ColumnRequestID, TypeString),
		standard(ColumnStartTime, TypeTime),
		standard(ColumnDuration, TypeDuration),
		milliseconds,
		standard(ColumnServiceName, TypeString),
		standard(ColumnServiceVersion, TypeString),
		standard(ColumnEnvironment, TypeString),
		standard(ColumnHostName, TypeString),
		standard(ColumnRequestName, TypeString),
		standard(ColumnFailed, TypeBoolean),
		standard(ColumnWeight, TypeDouble),
	}}
}

func newDetailTable(name string, at Position) *Table {
	return &Table{Name: name, Position: at, Detail: true, Columns: []*Column{
		standard(ColumnTraceID, TypeString),
		standard(ColumnRequestID, TypeString),
		standard(ColumnSpanID, TypeString),
		standard(ColumnOccurrence, TypeInteger),
		standard(ColumnStartTime, TypeTime),
	}}
}

func standard(name string, columnType Type) *Column {
	return &Column{Name: name, Type: columnType, Standard: true}
}

package storage

import (
	"context"
	"errors"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

var (
	// ErrEmpty means that no writer has made the database, or its tables, yet.
	ErrEmpty = errors.New("nothing is stored there yet")
	// ErrNoErrorGroup is the answer for an id that no stored error has as its group.
	ErrNoErrorGroup = errors.New("there is no such error group")
)

// Client is a database as everything but its writer uses it. Package backend opens one.
type Client interface {
	Reader
	Recordings
	// Close releases the connections. No method may be called afterwards.
	Close() error
}

// Reader answers questions about what a writer has stored, in this process or in another.
//
// Each method is one whole question, and the backend alone decides how to find the answer. These
// rules hold for all methods:
//
//   - They are safe for concurrent use. They create and change nothing, and never block a writer.
//   - They return soon after ctx ends, with an error.
//   - They return an error that wraps [ErrEmpty] until a writer has set the database up. After
//     that, finding nothing is an empty result and no error, unless the method says otherwise.
//   - A query is only read, and is not kept after the call. A result belongs to the caller.
//   - Tables and columns in a query are those of a [Catalog] from the same database. Text in a
//     query is valid UTF-8 without NUL; see [IsStorable].
//   - A result that covers more or less than was asked for says so.
//   - Two calls may see different data. A backend without transactions may also show a write
//     in one part of a result before it shows it in another.
//   - Times in a result are in UTC.
type Reader interface {
	Answers

	// Catalog returns the pools with their tables and columns. A table whose definition was
	// removed keeps its rows, and so stays in the catalog.
	Catalog(ctx context.Context) (Catalog, error)

	// Extent returns the start times of a table's oldest and newest rows.
	Extent(ctx context.Context, table *Table) (Extent, error)

	// Rows returns one page of the rows that a search finds.
	Rows(ctx context.Context, query RowQuery) (RowPage, error)

	// EachRow calls each with the first rows, up to limit, that a search finds in its whole range.
	// each may keep the row. If it returns an error, the search ends with an error that wraps it.
	EachRow(ctx context.Context, search RowSearch, limit int, each func(Row) error) error

	// Statistics sums up the requests of a base table, over time and by the values of a column.
	// It also counts the requests whose rows retention has deleted.
	Statistics(ctx context.Context, query StatisticsQuery) (Statistics, error)

	// HasTrace reports whether a span or a log record of the trace is stored.
	HasTrace(ctx context.Context, id pcommon.TraceID) (bool, error)

	// Trace returns as much of one trace as the query's budgets allow. For an unknown id all parts
	// of the result are empty.
	Trace(ctx context.Context, query TraceQuery) (Trace, error)

	// Services returns the services that had requests in the range, or have sent anything since it began.
	Services(ctx context.Context, query ServiceQuery) (ServiceList, error)

	// Metrics lists the metrics that the query's service has sent since the range began, without their lines.
	Metrics(ctx context.Context, query ServiceQuery) (MetricList, error)

	// MetricLines returns copies of some metrics from [Reader.Metrics], in the same order, with
	// their lines. A backend may share a budget of points among them, so fewer metrics reach further back.
	MetricLines(ctx context.Context, query ServiceQuery, metrics []Metric) ([]Metric, error)

	// ErrorGroups returns the groups with the most errors in the range.
	ErrorGroups(ctx context.Context, query ErrorQuery) (ErrorGroupList, error)

	// ErrorGroup returns one group with its newest errors in the range, of which there may be none.
	// It returns [ErrNoErrorGroup] if no error of the group is stored at all, or the id is malformed.
	ErrorGroup(ctx context.Context, id string, within Range) (ErrorGroupDetail, error)

	// Applications returns the app.telemetry applications that have sent data lately.
	Applications(ctx context.Context) (ApplicationList, error)
}

// Answers are the questions across many requests. The rules of [Reader] hold for them.
type Answers interface {
	// CallGroups sums up the calls that the selected requests made.
	CallGroups(ctx context.Context, query CallQuery) (CallList, error)

	// Logs returns a page of the log records that a search finds in its whole range.
	Logs(ctx context.Context, query LogQuery) (LogPage, error)

	// Sample picks requests at random. The same data gives the same sample.
	Sample(ctx context.Context, query SampleQuery) (Sample, error)

	// Profiles returns one for each of some requests from a [Sample] of that table, in their order.
	Profiles(ctx context.Context, table *Table, requests []RequestRef) ([]Profile, error)
}

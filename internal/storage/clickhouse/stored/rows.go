package stored

import (
	"context"
	"math"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/record"
)

// RowKey tells the rows of a definition's table apart. SpanID and Occurrence are zero in a base table.
type RowKey struct {
	StartMicros       int64
	TraceID           pcommon.TraceID
	RequestID, SpanID pcommon.SpanID
	Occurrence        int64
}

// Bucket is that of the row's start.
func (k RowKey) Bucket() uint32 { return chsql.Bucket(time.UnixMicro(k.StartMicros)) }

// Row is a row of a definition's table.
type Row struct {
	RowKey
	Revision
	// Values are those of the columns that it is inserted with. Missing ones are NULL.
	Values []storage.Value
	// Request is set in the built-in table, unless the row is a tombstone.
	Request *Request
}

// Request is what a row of the built-in table has besides its columns.
type Request struct {
	// OtherSpans are neither the root nor calls. All spans start from FirstMinute to LastMinute.
	OtherSpans              []string
	FirstMinute, LastMinute uint32
	Calls
}

// Calls are a [model.RequestCalls] as arrays. A span is the bytes of its id.
type Calls struct {
	OwnTime    int64    `ch:"own_time"`
	Spans      []string `ch:"call_span"`
	Types      []uint8  `ch:"call_type"`
	Callees    []string `ch:"call_callee"`
	ToService  []bool   `ch:"call_to_service"`
	Statements []string `ch:"call_statement"`
	Counts     []int64  `ch:"call_count"`
	Totals     []int64  `ch:"call_total"`
	Failed     []bool   `ch:"call_failed"`
}

// NewRequest takes the built-in row of a request in that trace.
func NewRequest(trace *fold.Trace, row fold.Row) *Request {
	count := len(row.Calls.Calls)
	r := &Request{FirstMinute: math.MaxUint32, Calls: Calls{
		OwnTime: row.Calls.OwnTime, Spans: make([]string, count), Types: make([]uint8, count), Callees: make([]string, count),
		ToService: make([]bool, count), Statements: make([]string, count), Counts: make([]int64, count), Totals: make([]int64, count), Failed: make([]bool, count),
	}}
	for i, call := range row.Calls.Calls {
		r.Spans[i], r.Types[i], r.ToService[i] = string(call.Span[:]), uint8(call.Type), call.ToService
		r.Callees[i], r.Statements[i] = record.CleanText(call.Callee, record.MaxText), record.CleanText(call.Statement, record.MaxText)
		r.Counts[i], r.Totals[i], r.Failed[i] = call.Count, call.Total, call.Failed
	}
	for id, start := range trace.SpansOf(row.Request) {
		r.FirstMinute, r.LastMinute = min(r.FirstMinute, chsql.Minute(start)), max(r.LastMinute, chsql.Minute(start))
		if id != row.Request && !slices.Contains(r.Spans, string(id[:])) {
			r.OtherSpans = append(r.OtherSpans, string(id[:]))
		}
	}
	return r
}

// RequestCalls is the reverse of [NewRequest].
func (c Calls) RequestCalls() *model.RequestCalls {
	calls := &model.RequestCalls{OwnTime: c.OwnTime, Calls: make([]model.RequestCall, len(c.Spans))}
	for i, span := range c.Spans {
		key := model.CallKey{Type: model.CallType(c.Types[i]), Callee: c.Callees[i], ToService: c.ToService[i], Statement: c.Statements[i]}
		calls.Calls[i] = model.RequestCall{CallKey: key, Span: pcommon.SpanID([]byte(span)), Count: c.Counts[i], Total: c.Totals[i], Failed: c.Failed[i]}
	}
	return calls
}

// rowColumn is a column of an insert, and how a row gives its value.
type rowColumn struct {
	name  string
	value func(*Row) any
}

var (
	baseColumns = []rowColumn{
		{"bucket", func(r *Row) any { return r.Bucket() }},
		{"start_time", func(r *Row) any { return time.UnixMicro(r.StartMicros) }},
		{"trace_id", func(r *Row) any { return r.TraceID[:] }},
		{"request_id", func(r *Row) any { return r.RequestID[:] }},
		{"period", func(r *Row) any { return r.Period }},
		{"version", func(r *Row) any { return r.Version }},
		{"deleted", func(r *Row) any { return r.Deleted }},
	}
	detailColumns = []rowColumn{
		{"span_id", func(r *Row) any { return r.SpanID[:] }},
		{"occurrence", func(r *Row) any { return r.Occurrence }},
	}
	requestColumns = []rowColumn{
		{"other_spans", func(r *Row) any { return r.request().OtherSpans }},
		{"first_minute", func(r *Row) any { return r.request().FirstMinute }},
		{"last_minute", func(r *Row) any { return r.request().LastMinute }},
		{"own_time", func(r *Row) any { return r.request().OwnTime }},
		{"call_span", func(r *Row) any { return r.request().Spans }},
		{"call_type", func(r *Row) any { return r.request().Types }},
		{"call_callee", func(r *Row) any { return r.request().Callees }},
		{"call_to_service", func(r *Row) any { return r.request().ToService }},
		{"call_statement", func(r *Row) any { return r.request().Statements }},
		{"call_count", func(r *Row) any { return r.request().Counts }},
		{"call_total", func(r *Row) any { return r.request().Totals }},
		{"call_failed", func(r *Row) any { return r.request().Failed }},
	}
	noRequest Request
)

func (r *Row) request() *Request {
	if r.Request == nil {
		return &noRequest
	}
	return r.Request
}

// InsertRows inserts rows whose values are those of the columns, none of which is a part of the key.
func InsertRows(ctx context.Context, server *cluster.Server, table *storage.Table, columns []*storage.Column, rows []Row) error {
	fixed := baseColumns
	if table.Detail {
		fixed = slices.Concat(fixed, detailColumns)
	} else if table.Name == definition.BuiltIn {
		fixed = slices.Concat(fixed, requestColumns)
	}
	var names []string
	for _, column := range fixed {
		names = append(names, column.name)
	}
	for _, column := range columns {
		names = append(names, chsql.Column(column))
	}
	return server.InsertWith(ctx, chsql.RowsTable(table), names, func(batch cluster.Batch) error {
		values := make([]any, len(names))
		for i := range rows {
			clear(values)
			for at, column := range fixed {
				values[at] = column.value(&rows[i])
			}
			for at, value := range rows[i].Values {
				values[len(fixed)+at] = value.Any()
			}
			err := batch.Append(values...)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// ValueOf returns a folded value as it is stored.
func ValueOf(value fold.Value, kind definition.Storage) storage.Value {
	switch {
	case value.Null, kind == definition.Real && math.IsNaN(value.Float):
		return storage.Value{}
	case kind == definition.Real:
		return storage.FloatValue(value.Float)
	case kind == definition.Text:
		return storage.TextValue(record.CleanText(value.Str, record.MaxText))
	case kind == definition.Boolean:
		return storage.BoolValue(value.Int != 0)
	case kind == definition.Time:
		return storage.TimeValue(time.Unix(0, value.Int))
	}
	return storage.IntValue(value.Int)
}

// Cell takes one value of a result, of any of the types that a definition's column has.
type Cell struct {
	boolean *bool
	integer *int64
	real    *float64
	text    *string
	time    *time.Time
}

// Target returns what a row is to scan a value of that kind into.
func (c *Cell) Target(kind definition.Storage) any {
	switch kind {
	case definition.Boolean:
		return &c.boolean
	case definition.Real:
		return &c.real
	case definition.Text:
		return &c.text
	case definition.Time:
		return &c.time
	default:
		return &c.integer
	}
}

// Take returns the value that was scanned, and empties the cell: the driver leaves it as it is for a NULL.
func (c *Cell) Take() (value storage.Value) {
	switch {
	case c.boolean != nil:
		value = storage.BoolValue(*c.boolean)
	case c.integer != nil:
		value = storage.IntValue(*c.integer)
	case c.real != nil:
		value = storage.FloatValue(*c.real)
	case c.text != nil:
		value = storage.TextValue(*c.text)
	case c.time != nil:
		value = storage.TimeValue(*c.time)
	}
	*c = Cell{}
	return value
}

// RowScanner returns a function that scans a row into the leading targets, and returns the values of the columns that follow.
func RowScanner(columns []*storage.Column, leading ...any) func(cluster.Row) (storage.Row, error) {
	cells := make([]Cell, len(columns))
	targets := slices.Clone(leading)
	for i, column := range columns {
		targets = append(targets, cells[i].Target(column.Storage))
	}
	return func(row cluster.Row) (storage.Row, error) {
		err := row.Scan(targets...)
		values := make(storage.Row, len(cells))
		for i := range cells {
			values[i] = cells[i].Take()
		}
		return values, err
	}
}

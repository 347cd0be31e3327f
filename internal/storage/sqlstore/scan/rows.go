package scan

import (
	"context"
	"database/sql"
	"math"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/callkeys"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// Scanner reads within one transaction, and remembers the shared records that it has read.
type Scanner struct {
	s *sqldb.Session
	// BuiltIn is the id of the table that has a row for every request.
	BuiltIn int64
	calls   callkeys.Decoder
	decoder record.Decoder
}

// New returns a scanner for the session's current transaction.
func New(ctx context.Context, s *sqldb.Session) (*Scanner, error) {
	scanner := &Scanner{s: s}
	err := s.QueryRead(ctx, "select_table_id", sqldb.Args{"Name": definition.BuiltIn}, func(rows *sql.Rows) error {
		return rows.Scan(&scanner.BuiltIn)
	})
	return scanner, err
}

// Query says which rows to read, and what of them.
type Query struct {
	// Selection may have the zero Range, for rows of any time.
	storage.Selection
	Columns []*storage.Column
	// TextLimit, unless it is 0, cuts text as [storage.RowSearch] says.
	TextLimit int
	// Attribute names one whose value is wanted; see [storage.StatisticsQuery].
	Attribute string
	Calls     bool
}

// Cut is for the SQL templates.
func (q Query) Cut(column *storage.Column) CutColumn {
	return CutColumn{Column: column, Limit: q.TextLimit}
}

// RequestKey names a request by the keys of its trace and of its root span.
type RequestKey struct{ Trace, Span int64 }

// Ref returns the key as the storage contract passes it around.
func (k RequestKey) Ref() storage.RequestRef {
	ref := storage.RequestRef{Request: readback.SpanID(k.Span)}
	trace := readback.SpanID(k.Trace)
	copy(ref.Trace[:], trace[:])
	return ref
}

// KeyOf is the inverse of [RequestKey.Ref].
func KeyOf(ref storage.RequestRef) RequestKey {
	return RequestKey{Trace: readback.SpanKey(pcommon.SpanID(ref.Trace[:])), Span: readback.SpanKey(ref.Request)}
}

// RowKey tells the rows of a table apart. Only those of a detail table have DetailSpan and Occurrence.
type RowKey struct {
	RequestKey
	DetailSpan, Occurrence int64
}

// Row is what a [Query] asked for.
type Row struct {
	RowKey
	Start     time.Time
	Values    []storage.Value
	Attribute storage.Value
	Calls     *model.RequestCalls
}

// Each calls each for the selected rows of some traces. each may keep the row, and may use the session.
func (sc *Scanner) Each(ctx context.Context, query Query, traces Keys, each func(*Row) error) error {
	attributes := newAttributeReader(sc, query)
	for batch := range traces.batches() {
		rows, err := sc.readRows(ctx, query, batch)
		if err == nil && attributes != nil {
			rows, err = attributes.apply(ctx, rows)
		}
		if err != nil {
			return err
		}
		for i := range rows {
			if err := each(&rows[i]); err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (sc *Scanner) readRows(ctx context.Context, query Query, traces Keys) ([]Row, error) {
	var found []Row
	var blobs [][]byte
	var row Row
	var request, detailSpan sql.RawBytes
	var start Time
	var blob []byte
	values := NewValues(query.Columns, query.TextLimit)
	targets := slices.Concat([]any{&row.Trace, &request, &start}, values.Targets())
	if query.Calls {
		targets = append(targets, &blob)
	}
	if query.Table.Detail {
		targets = append(targets, &detailSpan, &row.Occurrence)
	}
	args := sqldb.Args{"Query": query, "BuiltIn": sc.BuiltIn, "Source": rowsOf(query.Table.ID, traces)}
	err := sc.s.QueryRead(ctx, "select_requests", args, func(rows *sql.Rows) error {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		row.Span, row.Start, row.Values = spanKey(request), start.Time, values.Row()
		row.DetailSpan = spanKey(detailSpan)
		found = append(found, row)
		if query.Calls {
			blobs = append(blobs, blob)
		}
		return nil
	})
	if err != nil || !query.Calls {
		return found, err
	}
	err = sc.calls.Load(ctx, sc.s, blobs)
	for i, blob := range blobs {
		found[i].Calls = sc.calls.Decode(blob)
	}
	return found, err
}

func spanKey(hexID []byte) int64 { return readback.SpanKey(model.ParseID(string(hexID))) }

// EachRequest is Each for a base table, with the rows as package summary takes them.
func (sc *Scanner) EachRequest(ctx context.Context, query Query, traces Keys, each func(*Row, *summary.Request)) error {
	last := len(query.Columns)
	query.Columns = append(slices.Clip(query.Columns), query.Table.Column(definition.ColumnWeight))
	return sc.Each(ctx, query, traces, func(row *Row) error {
		request := summary.Request{Start: row.Start, Weight: row.Values[last].Number(), Values: row.Values[:last], Calls: row.Calls, Trace: row.Ref().Trace}
		if math.IsNaN(request.Weight) {
			request.Weight = 1
		}
		each(row, &request)
		return nil
	})
}

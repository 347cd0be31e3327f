package read

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxTraceRowsSorted is how many rows of a trace in one table are looked at to find the earliest.
const maxTraceRowsSorted = 20_000

// HasTrace implements [storage.Reader].
func (c *Client) HasTrace(ctx context.Context, id pcommon.TraceID) (bool, error) {
	return ask(ctx, c, func(tx *snapshot) (stored bool, err error) {
		err = tx.Get(ctx, "select_has_trace", sqldb.Args{"TraceID": id.String()}, &stored)
		return stored, err
	})
}

// Trace implements [storage.Reader].
func (c *Client) Trace(ctx context.Context, query storage.TraceQuery) (storage.Trace, error) {
	return ask(ctx, c, func(tx *snapshot) (trace storage.Trace, err error) {
		if query.Spans == storage.Unlimited {
			trace.Spans, err = tx.readTrace(ctx, query.ID)
			trace.StoredSpans = trace.Spans.SpanCount()
		} else {
			trace.Spans, trace.StoredSpans, err = tx.readTracePart(ctx, query.ID, query.Wanted, query.Spans)
		}
		if err != nil {
			return trace, err
		}
		trace.Errors, err = tx.readTraceLogs(ctx, query.ID, true, query.Errors)
		if err != nil {
			return trace, err
		}
		trace.Logs, err = tx.readTraceLogs(ctx, query.ID, false, query.Logs)
		if err != nil || query.Rows == 0 {
			return trace, err
		}
		trace.Tables, err = readTraceTables(ctx, tx, query)
		return trace, err
	})
}

func readTraceTables(ctx context.Context, tx *snapshot, query storage.TraceQuery) ([]storage.TraceRows, error) {
	catalog, err := scan.Catalog(ctx, tx.session)
	if err != nil {
		return nil, err
	}
	var tables []storage.TraceRows
	for _, pool := range catalog {
		for _, table := range pool.Tables() {
			found, err := readTraceRows(ctx, tx, query, table)
			if err != nil {
				return nil, err
			}
			if len(found.Rows) > 0 {
				tables = append(tables, found)
			}
		}
	}
	return tables, nil
}

func readTraceRows(ctx context.Context, tx *snapshot, query storage.TraceQuery, table *storage.Table) (storage.TraceRows, error) {
	var rows []storage.Row
	values := scan.NewValues(table.Columns, query.TextLimit)
	args := sqldb.Args{
		"Table": table, "TraceID": query.ID.String(), "Columns": values.Columns(), "MaxSorted": maxTraceRowsSorted, "Limit": query.Rows + 1,
	}
	err := tx.Query(ctx, "select_trace_rows", args, values.Each(func(row storage.Row) error {
		rows = append(rows, row)
		return nil
	}))
	return storage.TraceRows{Table: table, Rows: rows[:min(len(rows), query.Rows)], More: len(rows) > query.Rows}, err
}

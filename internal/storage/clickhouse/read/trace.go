package read

import (
	"context"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// maxCallers is how many callers of a wanted span come on top of the budget.
const maxCallers = 50

// HasTrace implements [storage.Reader].
func (c *Client) HasTrace(ctx context.Context, id pcommon.TraceID) (bool, error) {
	return ask(ctx, c, func() (found bool, err error) {
		err = c.server.Get(ctx, "select_has_trace", id, &found)
		return found, err
	})
}

// Trace implements [storage.Reader].
func (c *Client) Trace(ctx context.Context, query storage.TraceQuery) (storage.Trace, error) {
	return ask(ctx, c, func() (trace storage.Trace, err error) {
		trace.Spans, trace.StoredSpans, err = c.traceSpans(ctx, query)
		if err != nil {
			return trace, err
		}
		trace.Errors, err = c.traceLogs(ctx, query.ID, true, query.Errors)
		if err != nil {
			return trace, err
		}
		trace.Logs, err = c.traceLogs(ctx, query.ID, false, query.Logs)
		if err != nil || query.Rows == 0 {
			return trace, err
		}
		trace.Tables, err = c.traceTables(ctx, query)
		return trace, err
	})
}

// traceSpans first reads the trace's outline, to choose the spans that the budget allows.
func (c *Client) traceSpans(ctx context.Context, query storage.TraceQuery) (ptrace.Traces, int, error) {
	decoder := stored.NewDecoder()
	parents := map[pcommon.SpanID]pcommon.SpanID{}
	var minutes []uint32
	var earliest []int64
	err := cluster.Each(ctx, c.server, "select_trace_outline", query.ID, func(span *stored.Span) error {
		parents[span.SpanID] = span.ParentID
		minutes = append(minutes, span.Minute)
		if len(earliest) < query.Spans.Records {
			earliest = append(earliest, chsql.SpanNumber(span.SpanID))
		}
		return nil
	})
	if err != nil || len(earliest) == 0 {
		return decoder.Traces, len(parents), err
	}
	first := wantedAndCallers(query.Wanted, parents)
	var chosen []int64
	if len(earliest) < len(parents) {
		chosen = slices.Concat(first, earliest)
	}
	budget := query.Spans
	args := chsql.Args{"Trace": query.ID, "Minutes": slices.Compact(minutes), "Spans": chosen, "First": first}
	err = cluster.Each(ctx, c.server, "select_trace_spans", args, func(span *stored.Span) error {
		err := decoder.AddSpan(span)
		if err != nil {
			return err
		}
		return spend(&budget, span.Size())
	})
	return decoder.Traces, max(len(parents), decoder.Traces.SpanCount()), unlessEnough(err)
}

// wantedAndCallers has the wanted span last.
func wantedAndCallers(id pcommon.SpanID, parents map[pcommon.SpanID]pcommon.SpanID) (chain []int64) {
	for len(chain) <= maxCallers {
		parent, isStored := parents[id]
		if !isStored || slices.Contains(chain, chsql.SpanNumber(id)) {
			break
		}
		chain = append(chain, chsql.SpanNumber(id))
		id = parent
	}
	slices.Reverse(chain)
	return chain
}

// spend takes the bytes of one record off a budget, and returns errEnough if nothing is left.
func spend(budget *storage.Budget, bytes int) error {
	budget.Bytes -= bytes
	if budget.Bytes <= 0 {
		return errEnough
	}
	return nil
}

func (c *Client) traceLogs(ctx context.Context, id pcommon.TraceID, errorsOnly bool, budget storage.Budget) (storage.TraceLogs, error) {
	logs := storage.TraceLogs{Records: plog.NewLogs()}
	if budget.Records == 0 {
		return logs, nil
	}
	decoder := stored.NewDecoder()
	args := chsql.Args{"Trace": id, "Errors": errorsOnly, "Limit": min(budget.Records, math.MaxInt32) + 1}
	err := cluster.Each(ctx, c.server, "select_trace_logs", args, func(found *stored.Log) error {
		logs.More = budget.Records == 0 || budget.Bytes <= 0
		if logs.More {
			return errEnough
		}
		budget.Records--
		budget.Bytes -= found.Size()
		log, err := decoder.Log(found)
		if err != nil {
			return err
		}
		attributes, err := decoder.Map(stored.Attributes{Own: found.Resource})
		attributes.RemoveIf(func(key string, _ pcommon.Value) bool { return !slices.Contains(storage.TraceLogResourceKeys, key) })
		resource := logs.Records.ResourceLogs().AppendEmpty()
		attributes.MoveTo(resource.Resource().Attributes())
		log.MoveTo(resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty())
		return err
	})
	return logs, unlessEnough(err)
}

func (c *Client) traceTables(ctx context.Context, query storage.TraceQuery) ([]storage.TraceRows, error) {
	catalog, err := c.catalog(ctx)
	if err != nil {
		return nil, err
	}
	var tables []storage.TraceRows
	for _, pool := range catalog {
		for _, table := range pool.Tables() {
			var rows []storage.Row
			args := chsql.Args{"Table": table, "TextLimit": query.TextLimit, "Trace": query.ID, "Limit": query.Rows + 1}
			err := c.server.Query(ctx, "select_trace_rows", args, rowScanner(table, query.TextLimit, func(row storage.Row) error {
				rows = append(rows, row)
				return nil
			}))
			if err != nil {
				return nil, err
			}
			if len(rows) > 0 {
				tables = append(tables, storage.TraceRows{Table: table, Rows: rows[:min(len(rows), query.Rows)], More: len(rows) > query.Rows})
			}
		}
	}
	return tables, nil
}

package write

import (
	"context"
	"database/sql"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// writeTraces stores the spans that are new, and the rows that they and the errors change. It returns what
// the list of errors must learn. Each step serves all traces at once, so the round trips do not grow with their number.
func (c *committer) writeTraces(ctx context.Context, traces []traceUpdate, now any) ([]fold.ErrorChange, error) {
	if err := c.insertNewTraces(ctx, traces, now); err != nil {
		return nil, err
	}
	if err := c.loadStored(ctx, traces); err != nil {
		return nil, err
	}
	writes := sqldb.Writes{}
	var changed, restarted []int64
	var errorChanges []fold.ErrorChange
	for i := range traces {
		trace := &traces[i]
		changes := c.foldUpdate(trace)
		if trace.isEmpty() {
			continue
		}
		key := trace.stored.Key
		changed = append(changed, key)
		errorChanges = append(errorChanges, changes.Errors...)
		if trace.state != stateNew {
			writes.Add("update_traces", sqldb.Params{key, int64(trace.stored.Spans + len(trace.spans)), trace.hasRoot(), trace.errorVersion(), now})
			if changes.Restart {
				restarted = append(restarted, key)
			}
		}
		c.addSpans(writes, trace)
		c.addRows(writes, trace, changes.Rows)
	}
	if err := marks.Traces.Add(ctx, c.session.Session, changed); err != nil {
		return nil, err
	}
	return errorChanges, c.session.Tables.ReplaceRows(ctx, c.session.Session, restarted, writes)
}

func (c *committer) addSpans(writes sqldb.Writes, trace *traceUpdate) {
	var key any = trace.stored.Key // boxed once for all spans
	byShape := writes["insert_spans_by_shape"]
	for _, span := range trace.spans {
		if shape := c.leases.shapes.IDOf(span.Span); shape != nil {
			byShape = append(byShape, span.params.byShape(key, shape))
		} else {
			writes.Add("insert_spans", span.params.whole(key, span.Span))
		}
		for _, recording := range span.Recordings {
			writes.Add("insert_recorded", sqldb.Params{recording, span.Start, key, span.key})
		}
		for _, listed := range span.errors {
			writes.Add("insert_errors", listed)
		}
	}
	writes["insert_spans_by_shape"] = byShape
}

func (c *committer) addRows(writes sqldb.Writes, trace *traceUpdate, rows []fold.Row) {
	for _, row := range rows {
		table := c.session.Tables[row.Table]
		statement := table.Upsert
		if trace.state == stateNew {
			statement = table.Insert
		}
		writes.Add(statement, table.Params(trace.stored.Key, row, &c.leases.calls))
	}
}

// insertNewTraces gives a key to each trace that the database did not have, and locks the others.
func (c *committer) insertNewTraces(ctx context.Context, traces []traceUpdate, now any) error {
	params := make([]sqldb.Params, len(traces))
	byText := make(map[string]*traceUpdate, len(traces))
	for i := range traces {
		trace := &traces[i]
		text := readback.TraceText(trace.id)
		params[i] = sqldb.Params{text, int64(len(trace.spans)), trace.hasRoot(), trace.errorVersion(), now, now}
		byText[text] = trace
	}
	var text string
	var key int64
	return c.session.RunMany(ctx, "insert_traces", params, func(rows *sql.Rows) error {
		if err := rows.Scan(&text, &key); err != nil {
			return err
		}
		byText[text].stored.Key = key
		return nil
	})
}

// loadStored gives each trace that the database had its state.
func (c *committer) loadStored(ctx context.Context, traces []traceUpdate) error {
	var ids []pcommon.TraceID
	for i := range traces {
		if traces[i].stored.Key == 0 {
			ids = append(ids, traces[i].id)
		}
	}
	found, err := readback.LockTraces(ctx, c.session.Session, ids)
	if err != nil {
		return err
	}
	var uncached []*traceUpdate
	for i := range traces {
		trace := &traces[i]
		stored, isStored := found[trace.id]
		if !isStored {
			continue
		}
		trace.stored = stored
		cached := c.cache.Get(trace.id)
		if cached != nil && cached.Key == stored.Key {
			trace.earlier = cached
		}
		// Under one key spans are only ever added, so the count tells whether the cache has them all.
		if trace.earlier != nil && cached.Len() == stored.Spans && cached.ErrorVersion == stored.ErrorVersion {
			trace.state = stateCached
		} else {
			uncached = append(uncached, trace)
		}
	}
	if err := c.dropStoredRepeats(ctx, uncached); err != nil {
		return err
	}
	return c.readBack(ctx, uncached)
}

// dropStoredRepeats takes out the spans that the database has already.
func (c *committer) dropStoredRepeats(ctx context.Context, traces []*traceUpdate) error {
	type spanKey struct{ trace, span int64 }
	var params []sqldb.Params
	for _, trace := range traces {
		for _, span := range trace.spans {
			params = append(params, sqldb.Params{trace.stored.Key, span.key})
		}
	}
	repeats := map[spanKey]fold.Fingerprint{}
	err := c.session.RunMany(ctx, "select_repeats", params, func(rows *sql.Rows) error {
		var key spanKey
		var parent, start, duration int64
		err := rows.Scan(&key.trace, &key.span, &parent, &start, &duration)
		repeats[key] = fold.FingerprintOf(readback.SpanID(parent), start, duration)
		return err
	})
	if err != nil {
		return err
	}
	for _, trace := range traces {
		trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool {
			stored, isRepeat := repeats[spanKey{trace: trace.stored.Key, span: span.key}]
			if isRepeat && stored != span.Facts.Fingerprint() {
				trace.conflicts++
			}
			return isRepeat
		})
	}
	return nil
}

// readBack folds the stored spans of the traces that get rows, as far as the budget allows.
func (c *committer) readBack(ctx context.Context, traces []*traceUpdate) error {
	var wanted []readback.Trace
	var updates []*traceUpdate
	for _, trace := range traces {
		if trace.isEmpty() || !trace.hasRoot() {
			trace.state = stateNoRows
			continue
		}
		trace.state = statePartial
		allowed := c.budget.spend(trace.stored)
		if allowed {
			wanted = append(wanted, trace.stored)
			updates = append(updates, trace)
		}
	}
	results, err := readback.Fold(ctx, c.session.Session, c.folder, wanted, c.budget.maxBytes)
	if err != nil {
		return err
	}
	for i, result := range results {
		trace := updates[i]
		if result.Trace == nil {
			trace.damage = result.Damage
			c.budget.exhaust(trace.stored)
			continue
		}
		trace.state = stateReadBack
		trace.earlier = result.Trace
	}
	return nil
}

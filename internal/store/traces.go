package store

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"encoding/hex"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
)

// traceUpdate is what one commit brings for one trace.
type traceUpdate struct {
	id    pcommon.TraceID
	hexID string
	spans []*pendingSpan
	// key is the trace's id in spanfold_traces, and 0 until it is known.
	key int64
}

func (t *traceUpdate) hasRoot() bool {
	return slices.ContainsFunc(t.spans, func(span *pendingSpan) bool { return span.root })
}

// traceText is the id in hex, also when it is zero.
func traceText(id pcommon.TraceID) string { return hex.EncodeToString(id[:]) }

// groupByTrace returns the spans by trace, in the order of the ids. Of repeats the first stays.
func groupByTrace(group []*batch) []traceUpdate {
	var traces []traceUpdate
	index := map[pcommon.TraceID]int{}
	for _, b := range group {
		for i := range b.spans {
			span := &b.spans[i]
			at, ok := index[span.traceID]
			if !ok {
				at, index[span.traceID] = len(traces), len(traces)
				traces = append(traces, traceUpdate{id: span.traceID, hexID: traceText(span.traceID)})
			}
			traces[at].spans = append(traces[at].spans, span)
		}
	}
	for i := range traces {
		spans := traces[i].spans
		slices.SortStableFunc(spans, func(a, b *pendingSpan) int { return cmp.Compare(a.id, b.id) })
		traces[i].spans = slices.CompactFunc(spans, func(a, b *pendingSpan) bool { return a.id == b.id })
	}
	slices.SortFunc(traces, func(a, b traceUpdate) int { return bytes.Compare(a.id[:], b.id[:]) })
	return traces
}

// writeTraces stores the spans that are new, and the rows that they change.
func (w *writer) writeTraces(ctx context.Context, traces []traceUpdate, now int64) error {
	if err := w.insertNewTraces(ctx, traces, now); err != nil {
		return err
	}
	records := map[statement][]record{}
	var spans []record
	for i := range traces {
		trace := &traces[i]
		var rows []fold.Row
		if trace.key != 0 {
			rows = w.foldInto(w.folder.NewTrace(trace.id), trace).Rows
		} else {
			var err error
			if rows, err = w.extendTrace(ctx, trace, now); err != nil {
				return err
			}
		}
		var key any = trace.key
		for _, span := range trace.spans {
			span.values[0] = key
			spans = append(spans, span.values)
		}
		for _, row := range rows {
			table := w.tables[row.Table]
			records[table.upsert] = append(records[table.upsert], table.record(key, row))
		}
	}
	records[insertSpans] = spans
	return w.insertAll(ctx, records)
}

// insertNewTraces gives a key to each trace that the database did not have.
func (w *writer) insertNewTraces(ctx context.Context, traces []traceUpdate, now any) error {
	records := make([]record, len(traces))
	byID := make(map[string]*traceUpdate, len(traces))
	for i := range traces {
		trace := &traces[i]
		records[i] = record{trace.hexID, int64(len(trace.spans)), trace.hasRoot(), now, now}
		byID[trace.hexID] = trace
	}
	var id string
	var key int64
	return w.insert(ctx, insertTraces, records, func(rows *sql.Rows) error {
		if err := rows.Scan(&id, &key); err != nil {
			return err
		}
		byID[id].key = key
		return nil
	})
}

// foldInto adds the update's spans to folded, which must hold every stored span of the trace.
func (w *writer) foldInto(folded *fold.Trace, trace *traceUpdate) fold.Changes {
	trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool { return !folded.Add(span.facts) })
	changes := folded.Changes()
	w.cache.Put(folded, time.Now())
	return changes
}

// extendTrace takes the repeats out of the update of a stored trace, and returns the rows to write.
func (w *writer) extendTrace(ctx context.Context, trace *traceUpdate, now int64) ([]fold.Row, error) {
	var stored int
	var hasRoot bool
	if err := w.get(ctx, lockTrace, record{trace.hexID}, &trace.key, &stored, &hasRoot); err != nil {
		return nil, err
	}
	var changes fold.Changes
	// Spans are only ever added, so the count tells whether another writer has been here.
	if folded := w.cache.Get(trace.id); folded != nil && folded.Len() == stored {
		changes = w.foldInto(folded, trace)
	} else {
		w.cache.Drop(trace.id)
		err := w.dropRepeats(ctx, trace)
		if err == nil && len(trace.spans) > 0 && (hasRoot || trace.hasRoot()) {
			changes, err = w.foldAgain(ctx, trace)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(trace.spans) == 0 {
		return nil, nil
	}
	if changes.Restart {
		for _, table := range w.tables {
			if err := w.exec(ctx, table.remove, trace.key); err != nil {
				return nil, err
			}
		}
	}
	return changes.Rows, w.exec(ctx, updateTrace, int64(stored+len(trace.spans)), hasRoot || trace.hasRoot(), now, trace.key)
}

func (w *writer) dropRepeats(ctx context.Context, trace *traceUpdate) error {
	fresh := trace.spans[:0]
	for _, span := range trace.spans {
		var stored bool
		if err := w.get(ctx, hasSpan, record{trace.key, span.id}, &stored); err != nil {
			return err
		}
		if !stored {
			fresh = append(fresh, span)
		}
	}
	trace.spans = fresh
	return nil
}

// foldAgain folds the stored spans and then the new ones, and returns all rows of the trace. The
// two steps show whether the stored rows still stand: those are updated in place, and so keep
// the values of columns that are no longer defined.
func (w *writer) foldAgain(ctx context.Context, trace *traceUpdate) (fold.Changes, error) {
	stored, err := w.readTrace(ctx, trace.id)
	if err != nil {
		return fold.Changes{}, err
	}
	folded := w.folder.NewTrace(trace.id)
	for _, rs := range stored.ResourceSpans().All() {
		for _, ss := range rs.ScopeSpans().All() {
			for _, span := range ss.Spans().All() {
				folded.Add(w.folder.Extract(ctx, rs, ss, span))
			}
		}
	}
	before := folded.Changes().Rows
	changes := w.foldInto(folded, trace)
	if changes.Restart {
		return changes, nil
	}
	type rowKey struct {
		table   *definition.Table
		request pcommon.SpanID
	}
	revised := map[rowKey]bool{}
	for _, row := range changes.Rows {
		revised[rowKey{row.Table, row.Request}] = !row.Table.Detail
	}
	for _, row := range before {
		if !revised[rowKey{row.Table, row.Request}] {
			changes.Rows = append(changes.Rows, row)
		}
	}
	return changes, nil
}

// record returns the parameters of the table's upsert.
func (t *rowTable) record(traceKey any, row fold.Row) record {
	values := append(make(record, 0, 2+len(t.Columns)), traceKey, int64(row.Spans))
	for i, column := range t.Columns {
		values = append(values, parameter(row.Values[1+i], column.Storage))
	}
	return values
}

func parameter(value fold.Value, storage definition.Storage) any {
	if value.Null {
		return nil
	}
	switch storage {
	case definition.Real:
		return realValue(value.Float)
	case definition.Text:
		return cleanText(value.Str, maxText)
	case definition.Boolean:
		return value.Int != 0
	case definition.Time:
		return timeValue(value.Int)
	default:
		return value.Int
	}
}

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
	// stored is nil for a trace that this commit is the first to bring.
	stored *storedTrace
}

// storedTrace is what the database had of a trace before this commit.
type storedTrace struct {
	spans   int
	hasRoot bool
	// folded holds all those spans, or with partial the latest. It is nil if there are no rows to make.
	folded *fold.Trace
	// wasRead says that folded comes from the database, and has given no rows yet.
	partial, wasRead bool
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
// Each step serves all traces at once, so the round trips do not grow with their number.
func (w *writer) writeTraces(ctx context.Context, traces []traceUpdate, now int64) error {
	if err := w.insertNewTraces(ctx, traces, now); err != nil {
		return err
	}
	if err := w.loadStored(ctx, traces); err != nil {
		return err
	}
	records := map[statement][]record{}
	var spans []record
	var restarted []int64
	for i := range traces {
		trace := &traces[i]
		changes := w.foldUpdate(trace)
		if len(trace.spans) == 0 {
			continue
		}
		if stored := trace.stored; stored != nil {
			records[updateTraces] = append(records[updateTraces],
				record{trace.key, int64(stored.spans + len(trace.spans)), stored.hasRoot || trace.hasRoot(), now})
			if changes.Restart {
				restarted = append(restarted, trace.key)
			}
		}
		var key any = trace.key
		for _, span := range trace.spans {
			span.values[0] = key
			spans = append(spans, span.values)
			if span.recorded != nil {
				records[insertRecorded] = span.recorded.appendRecords(records[insertRecorded], trace.key, span.id)
			}
			if span.errors != nil {
				records[insertErrors] = append(records[insertErrors], span.errors...)
			}
		}
		for _, row := range changes.Rows {
			table := w.tables[row.Table]
			write := table.upsert
			if trace.stored == nil {
				write = table.add
			}
			records[write] = append(records[write], table.record(key, row))
		}
	}
	if err := w.markUpdated(ctx, traces); err != nil {
		return err
	}
	records[insertSpans] = spans
	return w.replaceRows(ctx, w.tables, restarted, func() error { return w.insertAll(ctx, records) })
}

// insertNewTraces gives a key to each trace that the database did not have, and locks the others.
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
	return w.runMany(ctx, insertTraces, records, func(rows *sql.Rows) error {
		if err := rows.Scan(&id, &key); err != nil {
			return err
		}
		byID[id].key = key
		return nil
	})
}

// foldInto adds the update's spans to folded, and takes out those that it has already.
func (w *writer) foldInto(folded *fold.Trace, trace *traceUpdate) fold.Changes {
	trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool { return !folded.Add(span.facts) })
	changes := folded.Changes()
	folded.Key = trace.key
	w.cache.Put(folded, time.Now())
	return changes
}

// loadStored finds out what folding needs to know of the traces that the database had.
func (w *writer) loadStored(ctx context.Context, traces []traceUpdate) error {
	var ids []record
	byID := map[string]*traceUpdate{}
	for i := range traces {
		if trace := &traces[i]; trace.key == 0 {
			ids, byID[trace.hexID] = append(ids, record{trace.hexID}), trace
		}
	}
	var uncached []*traceUpdate
	err := w.runMany(ctx, selectTraces, ids, func(rows *sql.Rows) error {
		var id string
		var key int64
		var stored storedTrace
		if err := rows.Scan(&id, &key, &stored.spans, &stored.hasRoot); err != nil {
			return err
		}
		trace := byID[id]
		trace.key, trace.stored = key, &stored
		if folded := w.cache.Get(trace.id); folded != nil && folded.Key == key {
			stored.folded = folded
		}
		// Under one key spans are only ever added, so the count tells whether the cache has them all.
		if stored.folded == nil || stored.folded.Len() != stored.spans {
			uncached = append(uncached, trace)
		}
		return nil
	})
	if err == nil {
		err = w.dropRepeats(ctx, uncached)
	}
	if err != nil {
		return err
	}
	return w.readBack(ctx, uncached)
}

// readBack folds the stored spans of the traces that get rows, as far as the limits allow.
func (w *writer) readBack(ctx context.Context, traces []*traceUpdate) error {
	var wanted []traceRef
	var readers []*storedTrace
	for _, trace := range traces {
		stored := trace.stored
		if len(trace.spans) == 0 || !stored.hasRoot && !trace.hasRoot() {
			stored.folded = nil
			continue
		}
		stored.partial = true
		if w.refolding.allows(trace.key, stored.spans) {
			wanted, readers = append(wanted, traceRef{trace.id, trace.key, stored.spans}), append(readers, stored)
		}
	}
	read, err := w.foldIntact(ctx, wanted, w.refolding.maxBytes)
	for i, folded := range read {
		if stored := readers[i]; folded != nil {
			stored.folded, stored.partial, stored.wasRead = folded, false, true
		} else if wanted[i].spans > pageSpans {
			w.refolding.spent[wanted[i].key] = w.refolding.maxSpansAMinute
		}
	}
	return err
}

func (w *writer) dropRepeats(ctx context.Context, traces []*traceUpdate) error {
	var keys []record
	for _, trace := range traces {
		for _, span := range trace.spans {
			keys = append(keys, record{trace.key, span.id})
		}
	}
	repeats := map[[2]int64]bool{}
	err := w.runMany(ctx, selectRepeats, keys, func(rows *sql.Rows) error {
		var key [2]int64
		err := rows.Scan(&key[0], &key[1])
		repeats[key] = true
		return err
	})
	for _, trace := range traces {
		trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool { return repeats[[2]int64{trace.key, span.id}] })
	}
	return err
}

// foldUpdate takes the remaining repeats out of the update, and returns the rows to write.
func (w *writer) foldUpdate(trace *traceUpdate) fold.Changes {
	stored := trace.stored
	switch {
	case stored == nil || stored.partial && stored.folded == nil:
		return w.foldInto(w.folder.NewTrace(trace.id), trace)
	case stored.folded == nil:
		return fold.Changes{}
	case stored.wasRead && stored.spans <= pageSpans:
		return w.foldAgain(trace)
	}
	changes := w.foldInto(stored.folded, trace)
	if stored.wasRead {
		changes.Restart = true // the stored rows may have been folded in parts
	} else if changes.Restart && (stored.partial || !w.refolding.allows(trace.key, stored.spans)) {
		stored.partial = true
		return w.foldInto(w.folder.NewTrace(trace.id), trace)
	}
	return changes
}

// foldAgain folds the stored spans and then the new ones, and returns all rows of the trace. The
// two steps show whether the stored rows still stand: those are updated in place, and so keep
// the values of columns that are no longer defined.
func (w *writer) foldAgain(trace *traceUpdate) fold.Changes {
	folded := trace.stored.folded
	before := folded.Changes().Rows
	changes := w.foldInto(folded, trace)
	if changes.Restart {
		return changes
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
	return changes
}

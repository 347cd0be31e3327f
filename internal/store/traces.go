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
	"github.com/spanfold/spanfold/internal/model"
)

// traceUpdate is what one commit brings for one trace.
type traceUpdate struct {
	id    pcommon.TraceID
	hexID string
	spans []*pendingSpan
	// errors come from log records. Those of span events are in their spans' facts.
	errors []fold.ErrorFacts
	// conflicts counts the spans that were left out although they differ from the one with their ids.
	conflicts int
	// key is the trace's id in spanfold_traces, and 0 until it is known.
	key int64
	// stored is nil for a trace that this commit is the first to bring.
	stored *storedTrace
}

// storedTrace is what the database had of a trace before this commit.
type storedTrace struct {
	spans        int
	hasRoot      bool
	errorVersion int64
	// folded holds all those spans, or with partial the latest. It is nil if there are no rows to make.
	folded *fold.Trace
	// wasRead says that folded comes from the database, and has given no rows yet.
	partial, wasRead bool
}

func (t *traceUpdate) hasRoot() bool {
	return slices.ContainsFunc(t.spans, func(span *pendingSpan) bool { return span.root })
}

func (t *traceUpdate) isEmpty() bool { return len(t.spans)+len(t.errors) == 0 }

// errorVersion is the trace's after this commit.
func (t *traceUpdate) errorVersion() (version int64) {
	if t.stored != nil {
		version = t.stored.errorVersion
	}
	if len(t.errors) > 0 {
		version++
	}
	return version
}

// traceText is the id in hex, also when it is zero.
func traceText(id pcommon.TraceID) string { return hex.EncodeToString(id[:]) }

// groupByTrace returns the spans and errors by trace, in the order of the ids. Of repeats the first stays.
func groupByTrace(group []*batch) []traceUpdate {
	var traces []traceUpdate
	index := map[pcommon.TraceID]int{}
	updateOf := func(id pcommon.TraceID) *traceUpdate {
		at, ok := index[id]
		if !ok {
			at, index[id] = len(traces), len(traces)
			traces = append(traces, traceUpdate{id: id, hexID: traceText(id)})
		}
		return &traces[at]
	}
	for _, b := range group {
		for i := range b.spans {
			trace := updateOf(b.spans[i].traceID)
			trace.spans = append(trace.spans, &b.spans[i])
		}
		for _, reported := range b.tracedErrors {
			trace := updateOf(reported.traceID)
			trace.errors = append(trace.errors, reported.facts)
		}
	}
	for i := range traces {
		traces[i].dropOwnRepeats()
	}
	slices.SortFunc(traces, func(a, b traceUpdate) int { return bytes.Compare(a.id[:], b.id[:]) })
	return traces
}

func (t *traceUpdate) dropOwnRepeats() {
	slices.SortStableFunc(t.spans, func(a, b *pendingSpan) int { return cmp.Compare(a.id, b.id) })
	kept := t.spans[:0]
	for _, span := range t.spans {
		if len(kept) == 0 || kept[len(kept)-1].id != span.id {
			kept = append(kept, span)
		} else if kept[len(kept)-1].facts.Fingerprint() != span.facts.Fingerprint() {
			t.conflicts++
		}
	}
	t.spans = kept
}

// writeTraces stores the spans that are new, and the rows that they and the errors change. It returns what the list of errors must learn.
// Each step serves all traces at once, so the round trips do not grow with their number.
func (w *writer) writeTraces(ctx context.Context, traces []traceUpdate, now int64) (errorChanges []fold.ErrorChange, err error) {
	if err := w.insertNewTraces(ctx, traces, now); err != nil {
		return nil, err
	}
	if err := w.loadStored(ctx, traces); err != nil {
		return nil, err
	}
	records := map[statement][]record{}
	var spans []record
	var restarted []int64
	for i := range traces {
		trace := &traces[i]
		changes := w.foldUpdate(trace)
		if trace.isEmpty() {
			continue
		}
		errorChanges = append(errorChanges, changes.Errors...)
		if stored := trace.stored; stored != nil {
			records[updateTraces] = append(records[updateTraces],
				record{trace.key, int64(stored.spans + len(trace.spans)), stored.hasRoot || trace.hasRoot(), trace.errorVersion(), now})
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
		return nil, err
	}
	records[insertSpans] = spans
	return errorChanges, w.replaceRows(ctx, w.tables, restarted, func() error { return w.insertAll(ctx, records) })
}

// insertNewTraces gives a key to each trace that the database did not have, and locks the others.
func (w *writer) insertNewTraces(ctx context.Context, traces []traceUpdate, now any) error {
	records := make([]record, len(traces))
	byID := make(map[string]*traceUpdate, len(traces))
	for i := range traces {
		trace := &traces[i]
		records[i] = record{trace.hexID, int64(len(trace.spans)), trace.hasRoot(), trace.errorVersion(), now, now}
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
	trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool {
		isNew := folded.Add(span.facts)
		if !isNew && folded.Contradicts(span.facts) {
			trace.conflicts++
		}
		return !isNew
	})
	for _, reported := range trace.errors {
		folded.AddError(reported)
	}
	changes := folded.Changes()
	folded.Key, folded.ErrorVersion = trace.key, trace.errorVersion()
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
		if err := rows.Scan(&id, &key, &stored.spans, &stored.hasRoot, &stored.errorVersion); err != nil {
			return err
		}
		trace := byID[id]
		trace.key, trace.stored = key, &stored
		if folded := w.cache.Get(trace.id); folded != nil && folded.Key == key {
			stored.folded = folded
		}
		// Under one key spans are only ever added, so the count tells whether the cache has them all.
		if stored.folded == nil || stored.folded.Len() != stored.spans || stored.folded.ErrorVersion != stored.errorVersion {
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
		if trace.isEmpty() || !stored.hasRoot && !trace.hasRoot() {
			stored.folded = nil
			continue
		}
		stored.partial = true
		if w.refolding.allows(trace.key, stored.spans) {
			wanted, readers = append(wanted, traceRef{trace.id, trace.key, stored.spans, stored.errorVersion > 0}), append(readers, stored)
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
	repeats := map[[2]int64]fold.Fingerprint{}
	err := w.runMany(ctx, selectRepeats, keys, func(rows *sql.Rows) error {
		var key [2]int64
		var parent, start, duration int64
		err := rows.Scan(&key[0], &key[1], &parent, &start, &duration)
		repeats[key] = fold.FingerprintOf(spanID(parent), start, duration)
		return err
	})
	for _, trace := range traces {
		trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool {
			stored, isRepeat := repeats[[2]int64{trace.key, span.id}]
			if isRepeat && stored != span.facts.Fingerprint() {
				trace.conflicts++
			}
			return isRepeat
		})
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
	before := folded.Changes()
	changes := w.foldInto(folded, trace)
	changes.Errors = withEarlierErrors(changes.Errors, before.Errors)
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
	for _, row := range before.Rows {
		if !revised[rowKey{row.Table, row.Request}] {
			changes.Rows = append(changes.Rows, row)
		}
	}
	return changes
}

// withEarlierErrors adds the earlier changes that no later one replaces.
func withEarlierErrors(later, earlier []fold.ErrorChange) []fold.ErrorChange {
	replaced := map[model.ErrorKey]bool{}
	for _, change := range later {
		replaced[change.Key] = true
	}
	return append(later, slices.DeleteFunc(earlier, func(change fold.ErrorChange) bool { return replaced[change.Key] })...)
}

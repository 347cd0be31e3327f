package write

import (
	"bytes"
	"cmp"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
)

// traceUpdate is what one commit brings for one trace.
type traceUpdate struct {
	id    pcommon.TraceID
	spans []*pendingSpan
	// errors come from log records. Those of span events are in their spans' facts.
	errors []fold.ErrorFacts
	// conflicts counts the spans that were left out although they differ from the one with their ids.
	conflicts int

	// stored is what the database had before this commit. A new trace has only its Key, once that is known.
	stored readback.Trace
	state  traceState
	// earlier is what state says of the spans before this commit.
	earlier *fold.Trace
	// damage is why the stored spans could not be read, if they could not.
	damage error
}

// traceState says what is known of a trace's earlier spans, and so how its new ones are folded.
type traceState int

const (
	// stateNew: the trace has no earlier spans.
	stateNew traceState = iota
	// stateCached: earlier comes from the cache and has them all. Its rows are stored.
	stateCached
	// stateNoRows: the update changes no row, as it has only repeats, or the trace still has no root. Nothing is folded.
	stateNoRows
	// stateReadBack: earlier was just folded from the database, and has given no rows yet.
	stateReadBack
	// statePartial: the stored spans are too many to fold again, or damaged. earlier has only the latest, or is nil.
	statePartial
)

func (t *traceUpdate) isEmpty() bool { return len(t.spans)+len(t.errors) == 0 }

// hasRoot is about the trace after this commit, as is errorVersion.
func (t *traceUpdate) hasRoot() bool {
	return t.stored.HasRoot || slices.ContainsFunc(t.spans, func(span *pendingSpan) bool { return span.MayBeRoot })
}

func (t *traceUpdate) errorVersion() int64 {
	if len(t.errors) > 0 {
		return t.stored.ErrorVersion + 1
	}
	return t.stored.ErrorVersion
}

// groupByTrace returns the spans and errors by trace. The traces are in the order of their
// ids, in which all writers lock them. Of repeated spans the first stays.
func groupByTrace(group []*call) []traceUpdate {
	var traces []traceUpdate
	index := map[pcommon.TraceID]int{}
	updateOf := func(id pcommon.TraceID) *traceUpdate {
		at, known := index[id]
		if !known {
			at = len(traces)
			index[id] = at
			traces = append(traces, traceUpdate{id: id})
		}
		return &traces[at]
	}
	for _, call := range group {
		for i := range call.spans {
			trace := updateOf(call.spans[i].TraceID)
			trace.spans = append(trace.spans, &call.spans[i])
		}
		for i := range call.batch.Logs {
			log := &call.batch.Logs[i]
			if log.Error != nil && !log.TraceID.IsEmpty() {
				trace := updateOf(log.TraceID)
				trace.errors = append(trace.errors, log.Error.Facts)
			}
		}
	}
	for i := range traces {
		traces[i].dropOwnRepeats()
	}
	slices.SortFunc(traces, func(a, b traceUpdate) int { return bytes.Compare(a.id[:], b.id[:]) })
	return traces
}

func (t *traceUpdate) dropOwnRepeats() {
	slices.SortStableFunc(t.spans, func(a, b *pendingSpan) int { return cmp.Compare(a.key, b.key) })
	kept := t.spans[:0]
	for _, span := range t.spans {
		if len(kept) == 0 || kept[len(kept)-1].key != span.key {
			kept = append(kept, span)
		} else if kept[len(kept)-1].Facts.Fingerprint() != span.Facts.Fingerprint() {
			t.conflicts++
		}
	}
	t.spans = kept
}

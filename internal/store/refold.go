package store

import (
	"context"
	"database/sql"
	"math"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
)

const (
	selectSpanPage statement = "select_span_page"
	// pageSpans is how many stored spans are read at once. A trace with more is large.
	pageSpans = 2000
)

// refolding rations the work of folding large traces again, since all calls wait for it.
// A trace that is refused is folded in parts: from the spans that came since.
type refolding struct {
	// maxSpans and maxBytes bound one folding, and maxSpansAMinute all those of one trace.
	maxSpans, maxBytes, maxSpansAMinute int

	since  time.Time
	spent  map[int64]int
	warned bool
}

func newRefolding() refolding {
	return refolding{maxSpans: 250_000, maxBytes: 64 << 20, maxSpansAMinute: 500_000}
}

// allows reports whether the trace with that key may be folded again, and counts that it is.
func (r *refolding) allows(key int64, spans int) bool {
	if spans <= pageSpans {
		return true
	}
	if time.Since(r.since) >= time.Minute {
		r.since, r.spent, r.warned = time.Now(), map[int64]int{}, false
	}
	if spans > r.maxSpans || r.spent[key]+spans > r.maxSpansAMinute {
		return false
	}
	r.spent[key] += spans
	return true
}

// reportPartial counts the committed spans that were folded without all of their traces' earlier ones.
func (w *writer) reportPartial(traces []traceUpdate) {
	for i := range traces {
		trace := &traces[i]
		if trace.stored == nil || !trace.stored.partial || len(trace.spans) == 0 {
			continue
		}
		if w.onPartial != nil {
			w.onPartial(len(trace.spans))
		}
		if !w.refolding.warned && trace.stored.spans > pageSpans {
			w.refolding.warned = true
			w.logger.Warn("A trace is too large to fold again, so the rows of its earlier requests are no longer revised. "+
				"All its spans are stored; `spanfold rebuild` makes the rows whole.",
				zap.String("trace_id", trace.hexID), zap.Int("stored_spans", trace.stored.spans))
		}
	}
}

// reportConflicts counts the spans that a commit left out because a different span has their ids.
func (w *writer) reportConflicts(traces []traceUpdate) {
	for i := range traces {
		trace := &traces[i]
		if trace.conflicts == 0 {
			continue
		}
		if w.onConflict != nil {
			w.onConflict(trace.conflicts)
		}
		if time.Since(w.conflictLogged) >= time.Minute {
			w.conflictLogged = time.Now()
			w.logger.Warn("A span has the ids of a different span that came before it, so it is not stored. "+
				"Its sender reuses ids, as a forked process does that keeps its parent's random seed. Further cases are only counted for a minute.",
				zap.String("trace_id", trace.hexID), zap.Int("spans", trace.conflicts))
		}
	}
}

// traceRef names a stored trace that is to be folded again.
type traceRef struct {
	id    pcommon.TraceID
	key   int64
	spans int
	// hasErrors says that log records have brought it errors.
	hasErrors bool
}

// foldStored reads traces and folds them, with about a page of spans in memory at a time.
// A large trace whose state would pass maxBytes gives nil.
func (w *writer) foldStored(ctx context.Context, traces []traceRef, maxBytes int) ([]*fold.Trace, error) {
	folded := make([]*fold.Trace, 0, len(traces))
	for len(folded) < len(traces) {
		var ids []pcommon.TraceID
		rest, room := traces[len(folded):], pageSpans
		for _, trace := range rest {
			if room -= trace.spans; room < 0 {
				break
			}
			ids = append(ids, trace.id)
		}
		if len(ids) == 0 {
			large, err := w.foldPages(ctx, rest[0], maxBytes)
			if err != nil {
				return nil, err
			}
			folded = append(folded, large)
			continue
		}
		stored, err := w.readTraces(ctx, ids)
		if err != nil {
			return nil, err
		}
		for i, id := range ids {
			small := w.folder.NewTrace(id)
			w.addStored(ctx, small, stored[i])
			folded = append(folded, small)
		}
	}
	if err := w.addStoredErrors(ctx, traces, folded); err != nil {
		return nil, err
	}
	return folded, nil
}

func (w *writer) foldPages(ctx context.Context, trace traceRef, maxBytes int) (*fold.Trace, error) {
	folded := w.folder.NewTrace(trace.id)
	for from := int64(math.MinInt64); folded.Bytes() <= maxBytes; {
		page, err := w.readSpans(ctx, []pcommon.TraceID{trace.id}, func(each func(*sql.Rows) error) error {
			return w.query(ctx, selectSpanPage, record{trace.key, from, pageSpans}, each)
		})
		if err != nil {
			return nil, err
		}
		last := w.addStored(ctx, folded, page[0])
		if page[0].SpanCount() < pageSpans || last == math.MaxInt64 {
			return folded, nil
		}
		from = last + 1
	}
	return nil, nil
}

// addStored folds spans that were read back, and returns the highest of their keys. It first scrubs what
// was stored before its column was anonymized, so that the rows are those that the spans would get today.
func (w *writer) addStored(ctx context.Context, folded *fold.Trace, stored ptrace.Traces) int64 {
	work := w.folder.ScrubbingOfTraces(ctx, stored)
	work.Apply(ctx)
	last := int64(math.MinInt64)
	for _, rs := range stored.ResourceSpans().All() {
		for _, ss := range rs.ScopeSpans().All() {
			from := w.folder.From(rs, ss)
			for _, span := range ss.Spans().All() {
				folded.Add(from.Extract(ctx, span))
				last = max(last, spanKey(span.SpanID()))
			}
		}
	}
	return last
}

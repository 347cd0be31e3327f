package settle

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

const (
	// pageBytes is about the size of the records that are held as pdata at a time.
	pageBytes   = 1 << 20
	recordBytes = 300
	// maxRefoldedSpans is the size past which a trace is not folded again.
	maxRefoldedSpans = 1_000_000
)

var errTooLarge = fmt.Errorf("it has more than %d spans", maxRefoldedSpans)

// storedTrace is a trace that was folded from its stored spans and errors.
type storedTrace struct {
	*fold.Trace
	spans   int
	period  uint32
	reports []stored.Error
	// fault says why the trace could not be folded, if so.
	fault error
	// version is the highest that its stored rows have.
	version uint64
}

// readback folds some traces.
type readback struct {
	*Definitions
	traces map[pcommon.TraceID]*storedTrace
	// minutes are those in which the traces have records, events and so rows.
	minutes map[uint32]bool
	// losers are tombstones for the spans whose ids an earlier span has, in another minute.
	losers []stored.Span

	page *stored.Decoder
	size int
	// The spans of the trace at hand that are folded, by their minutes, and the keys that have a tombstone.
	current pcommon.TraceID
	folded  map[pcommon.SpanID]uint32
	buried  map[spanKey]bool
}

type spanKey struct {
	minute uint32
	id     pcommon.SpanID
}

func (d *Definitions) newReadback(histories []history) *readback {
	r := &readback{
		Definitions: d, traces: map[pcommon.TraceID]*storedTrace{}, minutes: map[uint32]bool{},
		page: stored.NewDecoder(), folded: map[pcommon.SpanID]uint32{}, buried: map[spanKey]bool{},
	}
	for _, h := range histories {
		r.traces[h.ID] = &storedTrace{Trace: d.Folder.NewTrace(h.ID)}
		for _, minute := range h.Minutes {
			r.minutes[minute] = true
		}
	}
	return r
}

// read takes a context from [cluster.WithTraces].
func (r *readback) read(ctx context.Context, shard *cluster.Server) error {
	args := chsql.Args{"Minutes": slices.Sorted(maps.Keys(r.minutes)), "Limit": fold.MaxErrors}
	err := cluster.Each(ctx, shard, "select_spans_to_fold", args, func(span *stored.Span) error {
		if r.isFirst(span) {
			trace := r.traces[span.TraceID]
			trace.spans++
			r.add(ctx, trace, span.Period, span.Size(), func() error { return r.page.AddSpan(span) })
		}
		return nil
	})
	if err != nil {
		return err
	}
	err = cluster.Each(ctx, shard, "select_errors_to_fold", args, func(log *stored.Log) error {
		r.add(ctx, r.traces[log.TraceID], log.Period, log.Size(), func() error { return r.page.AddLog(log) })
		return nil
	})
	r.foldPage(ctx)
	return err
}

// isFirst takes the spans trace by trace: first the tombstones, and then the others in the order of their arrival.
func (r *readback) isFirst(span *stored.Span) bool {
	if span.TraceID != r.current {
		r.current = span.TraceID
		clear(r.folded)
		clear(r.buried)
	}
	key := spanKey{minute: span.Minute, id: span.SpanID}
	minute, known := r.folded[span.SpanID]
	switch {
	case span.Deleted:
		r.buried[key] = true
	case r.buried[key]:
	case !known:
		r.folded[span.SpanID] = span.Minute
		return true
	case minute != span.Minute:
		r.buried[key] = true
		tombstone := stored.Arrival{Period: span.Period, Precedence: math.MaxUint64, Deleted: true}
		r.losers = append(r.losers, stored.Span{Minute: span.Minute, TraceID: span.TraceID, SpanID: span.SpanID, Start: span.Start, Arrival: tombstone})
	}
	return false
}

func (r *readback) add(ctx context.Context, trace *storedTrace, period uint32, size int, decode func() error) {
	if trace.spans > maxRefoldedSpans {
		trace.fault = errTooLarge
	}
	if trace.fault != nil {
		return
	}
	trace.period, trace.fault = max(trace.period, period), decode()
	r.size += recordBytes + size
	if r.size >= pageBytes {
		r.foldPage(ctx)
	}
}

// foldPage takes the records the way that new ones go, so what was stored before its column was anonymized is hashed now.
func (r *readback) foldPage(ctx context.Context) {
	page := r.page
	r.page, r.size = stored.NewDecoder(), 0
	r.addEventMinutes(page)
	spans := stored.Encode(r.encoder.Traces(ctx, r.encoder.PrepareTraces(ctx, page.Traces)), 0).Spans
	for i := range spans {
		trace := r.traces[spans[i].TraceID]
		trace.Add(spans[i].Facts)
		trace.reports = append(trace.reports, spans[i].Errors...)
	}
	logs := stored.Encode(r.encoder.Logs(ctx, r.encoder.PrepareLogs(ctx, page.Logs)), 0).Logs
	for i := range logs {
		trace, logged := r.traces[logs[i].TraceID], logs[i].Error
		if logged != nil && trace.AddError(logged.Facts) {
			trace.ErrorVersion++
			trace.reports = append(trace.reports, logged.Error)
		}
	}
}

func (r *readback) addEventMinutes(page *stored.Decoder) {
	for _, resource := range page.Traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				for _, event := range span.Events().All() {
					r.minutes[chsql.Minute(model.Nanoseconds(event.Timestamp()))] = true
				}
			}
		}
	}
}

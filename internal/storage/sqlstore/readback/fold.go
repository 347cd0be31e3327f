package readback

import (
	"context"
	"errors"
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// PageSpans is how many stored spans are read at once. A trace with more is large.
const PageSpans = 2000

// Folded is a trace that was folded from its stored spans and errors.
type Folded struct {
	// Trace has given no rows yet. It is nil if the trace is damaged, or too large.
	Trace *fold.Trace
	// Damage says what is wrong with the stored data, if anything.
	Damage error
}

// Fold reads traces and folds them, with about a page of spans in memory at a time. A large trace
// is given up if its state would pass maxBytes. Damage to one trace costs the others nothing.
func Fold(ctx context.Context, s *sqldb.Session, folder *fold.Folder, traces []Trace, maxBytes int) ([]Folded, error) {
	return refolder{s: s, folder: folder, maxBytes: maxBytes}.foldAroundDamage(ctx, traces)
}

type refolder struct {
	s        *sqldb.Session
	folder   *fold.Folder
	maxBytes int
}

// foldAroundDamage finds the damaged traces by bisection.
func (r refolder) foldAroundDamage(ctx context.Context, traces []Trace) ([]Folded, error) {
	folded, err := r.foldSpans(ctx, traces)
	if err == nil {
		err = r.addErrors(ctx, traces, folded)
	}
	if !errors.Is(err, record.ErrDamaged) {
		return folded, err
	}
	if len(traces) == 1 {
		return []Folded{{Damage: err}}, nil
	}
	half := len(traces) / 2
	first, err := r.foldAroundDamage(ctx, traces[:half])
	if err != nil {
		return nil, err
	}
	second, err := r.foldAroundDamage(ctx, traces[half:])
	return append(first, second...), err
}

func (r refolder) foldSpans(ctx context.Context, traces []Trace) ([]Folded, error) {
	folded := make([]Folded, 0, len(traces))
	for len(folded) < len(traces) {
		rest := traces[len(folded):]
		ids := fitInPage(rest)
		if len(ids) == 0 {
			large, err := r.foldPages(ctx, rest[0])
			if err != nil {
				return nil, err
			}
			folded = append(folded, Folded{Trace: large})
			continue
		}
		stored, err := Traces(ctx, r.s, ids)
		if err != nil {
			return nil, err
		}
		for i, id := range ids {
			small := r.folder.NewTrace(id)
			r.addSpans(ctx, small, stored[i])
			folded = append(folded, Folded{Trace: small})
		}
	}
	return folded, nil
}

// fitInPage returns the ids of the leading traces that together have at most a page of spans.
func fitInPage(traces []Trace) []pcommon.TraceID {
	var ids []pcommon.TraceID
	var spans int
	for _, trace := range traces {
		spans += trace.Spans
		if spans > PageSpans {
			break
		}
		ids = append(ids, trace.ID)
	}
	return ids
}

// foldPages returns nil for a trace whose state passes maxBytes.
func (r refolder) foldPages(ctx context.Context, trace Trace) (*fold.Trace, error) {
	folded := r.folder.NewTrace(trace.ID)
	from := int64(math.MinInt64)
	for folded.Bytes() <= r.maxBytes {
		page, err := readSpans(ctx, r.s, []pcommon.TraceID{trace.ID}, func(each sqldb.RowFunc) error {
			return r.s.Query(ctx, "select_span_page", sqldb.Params{trace.Key, from, PageSpans}, each)
		})
		if err != nil {
			return nil, err
		}
		last := r.addSpans(ctx, folded, page[0])
		if page[0].SpanCount() < PageSpans || last == math.MaxInt64 {
			return folded, nil
		}
		from = last + 1
	}
	return nil, nil
}

// addSpans folds spans that were read back, and returns the highest of their keys. It first scrubs what
// was stored before its column was anonymized, so that the rows are those that the spans would get today.
func (r refolder) addSpans(ctx context.Context, folded *fold.Trace, stored ptrace.Traces) int64 {
	work := r.folder.ScrubbingOfTraces(ctx, stored)
	work.Apply(ctx)
	last := int64(math.MinInt64)
	for _, rs := range stored.ResourceSpans().All() {
		for _, ss := range rs.ScopeSpans().All() {
			from := r.folder.From(rs, ss)
			for _, span := range ss.Spans().All() {
				folded.Add(from.Extract(ctx, span))
				last = max(last, SpanKey(span.SpanID()))
			}
		}
	}
	return last
}

// addErrors gives each trace that was folded its stored log records that are errors.
func (r refolder) addErrors(ctx context.Context, traces []Trace, folded []Folded) error {
	byID := map[pcommon.TraceID]*fold.Trace{}
	var ids []pcommon.TraceID
	for i, trace := range traces {
		if folded[i].Trace != nil && trace.ErrorVersion > 0 {
			byID[trace.ID] = folded[i].Trace
			ids = append(ids, trace.ID)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	logs, err := errorLogs(ctx, r.s, ids)
	if err != nil {
		return err
	}
	work := r.folder.ScrubbingOfLogs(ctx, logs)
	work.Apply(ctx)
	for _, rl := range logs.ResourceLogs().All() {
		scope := rl.ScopeLogs().At(0)
		for _, log := range scope.LogRecords().All() {
			if model.IsErrorLog(rl.Resource(), log) {
				reported := model.ErrorOfLog(rl.Resource(), log)
				byID[log.TraceID()].AddError(r.folder.ExtractError(ctx, rl.Resource(), scope.Scope(), log, reported))
			}
		}
	}
	return nil
}

package settle

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

const (
	// maxLookedUp and maxRefolded are the traces of one query for notes, and for spans.
	maxLookedUp = 50_000
	maxRefolded = 10_000
	// A trace of over largeTrace spans rests for restPerSpan before it is folded again, so that it cannot starve the others.
	largeTrace  = 10_000
	restPerSpan = 100 * time.Microsecond
)

// reviews are the traces whose notes are to be looked up in all of history.
type reviews struct {
	*Settler
	pending map[pcommon.TraceID]*review
}

type review struct {
	// stamp is that of a note of this writer, by which an adopter would find the trace.
	stamp int64
	due   time.Time
	// onlyWaiting is set if the one reason is a span without its parent, which may still come.
	onlyWaiting bool
	// notes is how many the trace had when it was last folded again.
	notes uint64
}

// history is what the notes say of a trace.
type history struct {
	ID      pcommon.TraceID `ch:"trace_id"`
	Notes   uint64          `ch:"notes"`
	Minutes []uint32        `ch:"all_minutes"`
}

func (s *Settler) newReviews() *reviews {
	return &reviews{Settler: s, pending: map[pcommon.TraceID]*review{}}
}

func (r *reviews) add(id pcommon.TraceID, stamp int64) {
	known := r.pending[id]
	if known == nil || known.onlyWaiting {
		r.pending[id] = &review{stamp: stamp, due: time.Now()}
	} else {
		known.stamp = stamp
	}
}

func (r *reviews) setWaiting(id pcommon.TraceID, stamp int64, waiting bool) {
	switch known := r.pending[id]; {
	case known == nil && waiting:
		r.pending[id] = &review{stamp: stamp, due: time.Now().Add(RootWait), onlyWaiting: true}
	case known == nil:
	case known.onlyWaiting && !waiting:
		delete(r.pending, id)
	default:
		known.stamp = stamp
	}
}

// nextDue is zero if there is no review.
func (r *reviews) nextDue() (next time.Time) {
	for _, review := range r.pending {
		if next.IsZero() || review.due.Before(next) {
			next = review.due
		}
	}
	return next
}

// oldest is 0 if there is no review.
func (r *reviews) oldest() (stamp int64) {
	for _, review := range r.pending {
		if stamp == 0 || review.stamp < stamp {
			stamp = review.stamp
		}
	}
	return stamp
}

// run does the reviews that are due, or all. A trace that it folds again stays pending for one more.
func (r *reviews) run(ctx context.Context, all bool) error {
	var due []pcommon.TraceID
	now := time.Now()
	for id, review := range r.pending {
		if all || !review.due.After(now) {
			due = append(due, id)
		}
	}
	for ids := range slices.Chunk(due, maxLookedUp) {
		shared, err := readHistories(ctx, r.shard, ids, false)
		if err != nil {
			return err
		}
		changed := slices.DeleteFunc(shared, func(h history) bool { return h.Notes == r.pending[h.ID].notes })
		next := map[pcommon.TraceID]*review{}
		for histories := range slices.Chunk(changed, maxRefolded) {
			err := r.refold(ctx, histories, next)
			if err != nil {
				return err
			}
		}
		for _, id := range ids {
			r.pending[id] = next[id]
			if next[id] == nil {
				delete(r.pending, id)
			}
		}
	}
	return nil
}

// refold puts the traces' next reviews in next.
func (r *reviews) refold(ctx context.Context, histories []history, next map[pcommon.TraceID]*review) error {
	definitions := r.options.Definitions
	traces, _, err := definitions.refold(ctx, r.shard, histories, definitions.pools)
	if err != nil {
		return err
	}
	for _, h := range histories {
		trace := traces[h.ID]
		next[h.ID] = &review{stamp: r.pending[h.ID].stamp, due: time.Now(), notes: h.Notes}
		if trace.spans > largeTrace {
			next[h.ID].due = time.Now().Add(time.Duration(trace.spans) * restPerSpan)
		}
		if trace.fault != nil {
			r.warnings.Warn("A trace cannot be folded again, so its rows may lack spans. All its spans are stored.",
				zap.Stringer("trace_id", h.ID), zap.Error(trace.fault))
			if r.options.OnPartial != nil {
				r.options.OnPartial(trace.spans)
			}
		}
	}
	return nil
}

// readHistories returns those of all the traces, or only of the ones that a single writer's memory did not hold.
func readHistories(ctx context.Context, shard *cluster.Server, ids []pcommon.TraceID, all bool) ([]history, error) {
	err := shard.Sync(ctx, stored.NotesTable)
	if err != nil {
		return nil, err
	}
	wanted, err := cluster.WithTraces(ctx, ids)
	if err != nil {
		return nil, err
	}
	return cluster.Select[history](wanted, shard, "select_history", chsql.Args{"All": all})
}

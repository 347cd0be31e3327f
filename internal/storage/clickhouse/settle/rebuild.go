package settle

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
)

const (
	// firstStep is the traces of a rebuild's first step. The steps grow from there, since each costs several queries.
	firstStep = 250
	// settleWait is how long a rebuild waits for the rows of traces that have just arrived.
	settleWait = 15 * time.Second
)

// Rebuild implements [storage.Writer] for all shards.
func (d *Definitions) Rebuild(ctx context.Context, shards []*cluster.Server, options storage.RebuildOptions) error {
	r := rebuild{Definitions: d, options: options, step: firstStep}
	for _, shard := range shards {
		waiting, cancel := context.WithTimeout(ctx, settleWait)
		_ = AwaitSettled(waiting, shard) // rows that a writer adds later are its own to fold
		cancel()
		var traces int64
		err := shard.Get(ctx, "count_traces_to_rebuild", options, &traces)
		if err != nil {
			return err
		}
		r.progress.Total += int(traces)
	}
	r.report()
	for _, shard := range shards {
		err := r.rebuildShard(ctx, shard)
		if err != nil {
			return err
		}
	}
	// The count was an estimate.
	if r.progress.Total != r.progress.Done {
		r.progress.Total = r.progress.Done
		r.report()
	}
	if r.skipped > 0 {
		return fmt.Errorf("%d traces were skipped; the first is %w", r.skipped, r.firstFault)
	}
	return nil
}

type rebuild struct {
	*Definitions
	options    storage.RebuildOptions
	progress   storage.RebuildProgress
	step       int
	skipped    int
	firstFault error
}

func (r *rebuild) report() {
	r.progress.Total = max(r.progress.Total, r.progress.Done)
	if r.options.OnProgress != nil {
		r.options.OnProgress(r.progress)
	}
}

type bucketSize struct {
	Bucket   uint32 `ch:"bucket"`
	Requests int64  `ch:"requests"`
}

// runsOf joins neighboring buckets until they have enough requests for a step.
func runsOf(buckets []bucketSize) (runs [][]uint32) {
	requests := int64(maxRefolded)
	for _, b := range buckets {
		if requests >= maxRefolded {
			runs, requests = append(runs, nil), 0
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], b.Bucket)
		requests += b.Requests
	}
	return runs
}

func (r *rebuild) rebuildShard(ctx context.Context, shard *cluster.Server) error {
	buckets, err := cluster.Select[bucketSize](ctx, shard, "select_buckets_to_rebuild", r.options)
	if err != nil {
		return err
	}
	// A trace may have requests on both sides of the end of a run.
	var previous map[pcommon.TraceID]bool
	for _, run := range runsOf(buckets) {
		ids, err := cluster.Values[pcommon.TraceID](ctx, shard, "select_traces_to_rebuild", chsql.Args{"Since": r.options.Since, "Buckets": run})
		if err != nil {
			return err
		}
		current := make(map[pcommon.TraceID]bool, len(ids))
		for _, id := range ids {
			current[id] = true
		}
		ids = slices.DeleteFunc(ids, func(id pcommon.TraceID) bool { return previous[id] })
		previous = current
		for len(ids) > 0 {
			count := min(r.step, len(ids))
			err := r.rebuildTraces(ctx, shard, ids[:count])
			if err != nil {
				return err
			}
			ids, r.step = ids[count:], min(2*r.step, maxRefolded)
		}
	}
	return nil
}

// rebuildTraces finishes a step that it has begun. It folds a trace anew if a writer has added to it meanwhile.
func (r *rebuild) rebuildTraces(ctx context.Context, shard *cluster.Server, ids []pcommon.TraceID) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), passTimeout)
	defer cancel()
	const maxRounds = 3
	notes := map[pcommon.TraceID]uint64{}
	for round := range maxRounds {
		histories, err := readHistories(ctx, shard, ids, true)
		if err != nil {
			return err
		}
		histories = slices.DeleteFunc(histories, func(h history) bool { return h.Notes == notes[h.ID] })
		if len(histories) == 0 {
			break
		}
		traces, rows, err := r.refold(ctx, shard, histories, r.options.Pools)
		if err != nil {
			return err
		}
		for _, h := range histories {
			notes[h.ID] = h.Notes
		}
		if round == 0 {
			r.count(traces, rows)
		}
	}
	r.progress.Done += len(ids)
	r.report()
	return nil
}

func (r *rebuild) count(traces map[pcommon.TraceID]*storedTrace, rows int) {
	r.progress.Rows += rows
	for id, trace := range traces {
		if trace.fault != nil {
			r.skipped++
			if r.firstFault == nil {
				r.firstFault = fmt.Errorf("%s: %w", id, trace.fault)
			}
		}
	}
}

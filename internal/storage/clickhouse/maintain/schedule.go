package maintain

import (
	"context"
	"errors"
	"time"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
)

const (
	interval = 5 * time.Second
	// quietTime keeps a bucket that still gets rows from being summarized again and again.
	quietTime = 10 * time.Second
	// restFactor is how many times as long as it has worked the background work rests.
	restFactor = 4
	// retentionInterval is the longest time between two looks for expired data.
	retentionInterval = time.Minute
)

// Schedule is the background work of one writer on one shard.
type Schedule struct {
	Shard *cluster.Server
	// Retention is 0 for none. Each writer applies its own, so the shortest wins.
	Retention time.Duration
	// Leads reports whether it is this writer's turn to summarize.
	Leads   func() bool
	OnError func(error)
}

// Run works until ctx ends.
func (s Schedule) Run(ctx context.Context) {
	var expired time.Time
	for rest := interval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(rest):
		}
		began := time.Now()
		var err error
		if s.Leads() {
			err = Summarize(ctx, s.Shard, quietTime)
		}
		if s.Retention > 0 && time.Since(expired) >= min(s.Retention, retentionInterval) {
			expired = time.Now()
			err = errors.Join(err, Expire(ctx, s.Shard, expired.Add(-s.Retention)))
		}
		if err != nil && ctx.Err() == nil && !cluster.IsOutage(err) {
			s.OnError(err)
		}
		rest = max(interval, min(restFactor*time.Since(began), retentionInterval))
	}
}

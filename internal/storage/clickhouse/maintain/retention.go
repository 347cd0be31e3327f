package maintain

import (
	"context"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
)

const (
	day = 24 * time.Hour
	// statisticsLife is how long statistics outlive their rows.
	statisticsLife = 400 * day
)

// DropGrace is the time from moving the horizon to dropping what lies behind it, in which queries that
// began before get hold of their parts. Only tests change it.
var DropGrace = 10 * time.Second

// Period returns the end of the period that an arrival lies in, in seconds since 1970. Retention drops
// whole periods, so their length is at most a quarter of it.
func Period(arrival time.Time, retention time.Duration) uint32 {
	length := time.Second
	for _, longer := range []time.Duration{time.Minute, 10 * time.Minute, time.Hour, 6 * time.Hour, day} {
		if retention == 0 || longer <= retention/4 {
			length = longer
		}
	}
	return uint32(arrival.Truncate(length).Add(length).Unix())
}

type partition struct {
	Table string `ch:"table"`
	ID    string `ch:"partition_id"`
	// Period is a month, such as 202603, in a summary that outlives its rows.
	Period uint32 `ch:"period"`
}

func (p partition) outlivesRows() bool { return strings.HasPrefix(p.Table, schema.SummaryPrefix) }

// Expire deletes what arrived before a time. The first call summarizes those rows for good, and a later one drops them.
func Expire(ctx context.Context, shard *cluster.Server, before time.Time) error {
	partitions, err := cluster.Select[partition](ctx, shard, "select_partitions", shard.Target)
	if err != nil {
		return err
	}
	var horizon, droppable uint32
	err = shard.Get(ctx, "select_horizon", chsql.Args{"Grace": DropGrace}, &horizon, &droppable)
	if err != nil {
		return err
	}
	oldest := before.Add(-statisticsLife).UTC()
	oldestMonth := uint32(100*oldest.Year() + int(oldest.Month()))
	next := horizon
	for _, p := range partitions {
		if p.outlivesRows() && p.Period < oldestMonth || !p.outlivesRows() && p.Period <= droppable {
			err = shard.Exec(ctx, "drop_partition", p)
		} else if !p.outlivesRows() && int64(p.Period) <= before.Unix() {
			next = max(next, p.Period)
		}
		if err != nil {
			return err
		}
	}
	if next > horizon {
		err = moveHorizon(ctx, shard, next)
	}
	if err != nil {
		return err
	}
	return expireRecordings(ctx, shard, before)
}

func moveHorizon(ctx context.Context, shard *cluster.Server, period uint32) error {
	err := summarizeAll(ctx, shard, bucketChoice{UpToPeriod: period})
	if err != nil {
		return err
	}
	return shard.Exec(ctx, "insert_horizon", chsql.Args{"Horizon": period})
}

func expireRecordings(ctx context.Context, shard *cluster.Server, before time.Time) error {
	ids, err := cluster.Values[string](ctx, shard, "select_expired_recordings", chsql.Args{"Before": before.Unix()})
	if err != nil || len(ids) == 0 {
		return err
	}
	return shard.Exec(ctx, "delete_recordings", chsql.Args{"IDs": ids})
}

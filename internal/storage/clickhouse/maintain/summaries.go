// Package maintain does a shard's background work: it computes summaries, and drops what is past the retention.
// Every step may be repeated, also by several collectors at once.
package maintain

import (
	"context"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// bucketsAtOnce is how many one statement summarizes.
const bucketsAtOnce = 36

// MaxGroups is how many groups of a bucket keep their names in a shard's summary. Only tests change it.
var MaxGroups = 10_000

// Summarize computes the summaries of the buckets whose rows changed, and then did not for that long.
// Until then, readers count those buckets' rows.
func Summarize(ctx context.Context, shard *cluster.Server, quiet time.Duration) error {
	return summarizeAll(ctx, shard, bucketChoice{Quiet: quiet})
}

// bucketChoice picks changed buckets: those with rows up to a period, or if that is 0 the quiet ones.
type bucketChoice struct {
	Table      *storage.Table
	UpToPeriod uint32
	Quiet      time.Duration
}

type changedBucket struct {
	Bucket    uint32 `ch:"bucket"`
	ChangedAt int64  `ch:"changed_at"`
}

// summarizedMark says that a summary has all changes up to that one.
type summarizedMark struct {
	Table      int64  `ch:"table_id"`
	Bucket     uint32 `ch:"bucket"`
	Changed    int64  `ch:"changed"`
	Summarized int64  `ch:"summarized"`
}

func summarizeAll(ctx context.Context, shard *cluster.Server, choice bucketChoice) error {
	catalog, err := schema.Read(ctx, shard)
	if err != nil {
		return err
	}
	for _, table := range catalog.BaseTables() {
		choice.Table = table
		changed, err := cluster.Select[changedBucket](ctx, shard, "select_changed_buckets", choice)
		for len(changed) > 0 && err == nil {
			count := min(len(changed), bucketsAtOnce)
			err = summarize(ctx, shard, table.ID, changed[:count])
			changed = changed[count:]
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// summarize reads the catalog after the marks, so that a change of the flags leaves the buckets marked.
func summarize(ctx context.Context, shard *cluster.Server, tableID int64, changed []changedBucket) error {
	catalog, err := schema.Read(ctx, shard)
	if err != nil {
		return err
	}
	var buckets []uint32
	var marks []summarizedMark
	for _, c := range changed {
		buckets = append(buckets, c.Bucket)
		marks = append(marks, summarizedMark{Table: tableID, Bucket: c.Bucket, Changed: c.ChangedAt, Summarized: c.ChangedAt})
	}
	table := catalog.Current(tableID)
	err = shard.Sync(ctx, chsql.RowsTable(table))
	if err != nil {
		return err
	}
	for _, summary := range schema.Summaries(table) {
		err := shard.Exec(ctx, "summarize", chsql.Args{"Summary": summary, "Buckets": buckets, "MaxGroups": MaxGroups, "Other": storage.Other})
		if err != nil {
			return err
		}
	}
	return cluster.Insert(ctx, shard, stored.MarksTable, marks)
}

package summaries

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// Blob names one of the two blobs of a summary.
type Blob string

// The blobs.
const (
	Requests Blob = "requests"
	Calls    Blob = "calls"
)

// Query asks for the summaries that together count each request of the unchanged chunks once.
type Query struct {
	Table int64
	Blob  Blob
	Range storage.Range
	// ByMinute rules out the summaries of blocks.
	ByMinute  bool
	IsChanged func(chunk int64) bool
}

// Each calls each with blobs that are valid until it returns.
func Each(ctx context.Context, s *sqldb.Session, query Query, each func(summary.Blob) error) error {
	buckets := storage.Range{From: query.Range.From.Truncate(storage.Bucket), To: query.Range.To}
	read := func(chunks int64, leftOut []int64, used map[int64]bool) error {
		args := sqldb.Args{"Table": query.Table, "Blob": query.Blob, "Range": buckets, "Chunks": chunks, "LeftOut": leftOut, "BlockChunks": blockChunks}
		return s.QueryRead(ctx, "select_summaries", args, func(rows *sql.Rows) error {
			var first, bucket int64
			var data sql.RawBytes
			if err := rows.Scan(&first, &bucket, &data); err != nil {
				return err
			}
			for chunk := first; chunk < first+chunks; chunk++ {
				if query.IsChanged(chunk) {
					return nil
				}
			}
			used[first] = true
			return each(summary.Blob{Bucket: time.Unix(bucket, 0), Data: data})
		})
	}
	blocks := map[int64]bool{}
	if !query.ByMinute {
		if err := read(blockChunks, nil, blocks); err != nil {
			return err
		}
	}
	return read(1, slices.Collect(maps.Keys(blocks)), map[int64]bool{})
}

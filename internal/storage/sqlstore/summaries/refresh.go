// Package summaries stores the blobs of package summary: for each chunk of traces by the minute, for
// each block of chunks by the bucket, and for the requests that retention has deleted.
package summaries

import (
	"context"
	"database/sql"
	"time"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// blockChunks is the number of chunks in a block. Stored summaries depend on it.
const blockChunks = 16

func blockOf(chunk int64) int64 { return chunk / blockChunks * blockChunks }

// parts has the summaries of some requests of one table, by their bucket in seconds.
type parts struct {
	shape    summary.Shape
	byMinute bool
	byBucket map[int64]*summary.Part
}

func newParts(table *storage.Table, byMinute bool) parts {
	return parts{shape: summary.ShapeOf(table), byMinute: byMinute, byBucket: map[int64]*summary.Part{}}
}

func (p parts) at(bucket time.Time) *summary.Part {
	if p.byBucket[bucket.Unix()] == nil {
		p.byBucket[bucket.Unix()] = summary.NewPart(p.shape, bucket, p.byMinute)
	}
	return p.byBucket[bucket.Unix()]
}

func (p parts) add(request *summary.Request) {
	p.at(request.Start.Truncate(storage.Bucket)).Add(request)
}

// Refresh computes a chunk's summaries, bounds and share of calls_statistics from its rows. The caller has removed its marks.
func Refresh(ctx context.Context, s *sqldb.Session, chunk int64) error {
	catalog, err := scan.Catalog(ctx, s)
	if err != nil {
		return err
	}
	scanner, err := scan.New(ctx, s)
	if err != nil {
		return err
	}
	if err := s.Exec(ctx, "delete_summaries", chunk, blockOf(chunk)); err != nil {
		return err
	}
	for _, name := range []sqldb.Statement{"delete_calls", "delete_row_bounds"} {
		if err := s.Exec(ctx, name, chunk); err != nil {
			return err
		}
	}
	for _, pool := range catalog {
		if err := refreshTable(ctx, s, scanner, pool.Base, chunk); err != nil {
			return err
		}
	}
	// The block before may have had its last refresh while it was still the newest.
	for block := max(0, blockOf(chunk)-blockChunks); block <= chunk; block += blockChunks {
		if err := mergeIfReady(ctx, s, catalog, block); err != nil {
			return err
		}
	}
	return nil
}

func refreshTable(ctx context.Context, s *sqldb.Session, scanner *scan.Scanner, table *storage.Table, chunk int64) error {
	parts := newParts(table, true)
	bounds := index.NewBounds(table.ID, parts.shape.Measures)
	query := scan.Query{Selection: storage.Selection{Table: table}, Columns: parts.shape.Columns(), Calls: table.ID == scanner.BuiltIn}
	err := scanner.EachRequest(ctx, query, scan.Chunk(chunk), func(row *scan.Row, request *summary.Request) {
		parts.add(request)
		bounds.Add(row.Trace, row.Start, request.Values[len(parts.shape.Dimensions):])
	})
	if err != nil {
		return err
	}
	writes := sqldb.Writes{}
	for bucket, part := range parts.byBucket {
		writes.Add("insert_summaries", summaryParams(part, chunk, 1, table.ID, bucket, query.Calls))
		for key, row := range part.CallRows() {
			writes.Add("insert_calls", sqldb.Params{
				chunk, time.Unix(bucket, 0).UTC().Format(fold.TimeLayout), key.Service.Any(), key.Environment.Any(), key.RequestName.Any(),
				key.Type.String(), key.Callee, key.Statement, row.Stored, row.Count, row.StoredFailed, row.StoredMS, row.MaxMS,
			})
		}
	}
	if err := writes.Run(ctx, s); err != nil {
		return err
	}
	return bounds.Save(ctx, s, chunk)
}

// summaryParams are those of insert_summaries. Only the built-in table's summaries have calls.
func summaryParams(part *summary.Part, chunk, chunks, table, bucket int64, withCalls bool) sqldb.Params {
	requests, calls := part.Encode()
	if !withCalls {
		return sqldb.Params{chunk, chunks, table, bucket, requests, nil}
	}
	return sqldb.Params{chunk, chunks, table, bucket, requests, calls}
}

// mergeIfReady sums up a block that is full and has no changed chunk.
func mergeIfReady(ctx context.Context, s *sqldb.Session, catalog storage.Catalog, block int64) error {
	end := block + blockChunks
	var ready bool
	err := s.Get(ctx, "select_block_is_ready", sqldb.Params{block, end, end * sqldb.ChunkSize}, &ready)
	if err != nil || !ready {
		return err
	}
	for _, pool := range catalog {
		var buckets []int64
		err := s.Query(ctx, "select_block_buckets", sqldb.Params{block, end, pool.Base.ID}, sqldb.AppendTo(&buckets))
		for i := 0; i < len(buckets) && err == nil; i++ {
			err = mergeBucket(ctx, s, pool.Base, block, buckets[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func mergeBucket(ctx context.Context, s *sqldb.Session, table *storage.Table, block, bucket int64) error {
	part := summary.NewPart(summary.ShapeOf(table), time.Unix(bucket, 0), false)
	var withCalls bool
	err := s.Query(ctx, "select_block_bucket", sqldb.Params{block, block + blockChunks, table.ID, bucket}, func(rows *sql.Rows) error {
		var requests, calls []byte
		if err := rows.Scan(&requests, &calls); err != nil {
			return err
		}
		withCalls = calls != nil
		return part.Merge(requests, calls)
	})
	if err != nil {
		return err
	}
	return s.RunMany(ctx, "insert_summaries", []sqldb.Params{summaryParams(part, block, blockChunks, table.ID, bucket, withCalls)}, nil)
}

package summaries

import (
	"context"
	"database/sql"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// Archive adds the requests of traces that are about to be deleted to the summaries that outlive them.
func Archive(ctx context.Context, s *sqldb.Session, traces []int64, now time.Time) error {
	return archive(ctx, s, now, func(table *storage.Table) (parts, error) { return partsOfRows(ctx, s, table, scan.KeysOf(traces)) })
}

// ArchiveChunk is Archive for all traces of a chunk that has no mark.
func ArchiveChunk(ctx context.Context, s *sqldb.Session, chunk int64, now time.Time) error {
	return archive(ctx, s, now, func(table *storage.Table) (parts, error) { return partsOfChunk(ctx, s, table, chunk) })
}

func archive(ctx context.Context, s *sqldb.Session, now time.Time, partsOf func(*storage.Table) (parts, error)) error {
	catalog, err := scan.Catalog(ctx, s)
	if err != nil {
		return err
	}
	for _, pool := range catalog {
		parts, err := partsOf(pool.Base)
		if err != nil {
			return err
		}
		for bucket, part := range parts.byBucket {
			if err := archivePart(ctx, s, part, pool.Base.ID, bucket, now); err != nil {
				return err
			}
		}
	}
	return nil
}

func partsOfRows(ctx context.Context, s *sqldb.Session, table *storage.Table, traces scan.Keys) (parts, error) {
	parts := newParts(table, false)
	scanner, err := scan.New(ctx, s)
	if err != nil {
		return parts, err
	}
	query := scan.Query{Selection: storage.Selection{Table: table}, Columns: parts.shape.Columns()}
	return parts, scanner.EachRequest(ctx, query, traces, func(_ *scan.Row, request *summary.Request) { parts.add(request) })
}

// partsOfChunk goes back to the rows if a summary is damaged, which must not stop retention.
func partsOfChunk(ctx context.Context, s *sqldb.Session, table *storage.Table, chunk int64) (parts, error) {
	parts := newParts(table, false)
	var damaged bool
	err := s.Query(ctx, "select_chunk_summaries", sqldb.Params{chunk, table.ID}, func(rows *sql.Rows) error {
		var bucket int64
		var requests []byte
		if err := rows.Scan(&bucket, &requests); err != nil {
			return err
		}
		damaged = damaged || parts.at(time.Unix(bucket, 0)).Merge(requests, nil) != nil
		return nil
	})
	if err == nil && damaged {
		return partsOfRows(ctx, s, table, scan.Chunk(chunk))
	}
	return parts, err
}

func archivePart(ctx context.Context, s *sqldb.Session, part *summary.Part, table, bucket int64, now time.Time) error {
	err := s.Query(ctx, "select_archived_summary", sqldb.Params{table, bucket}, func(rows *sql.Rows) error {
		var earlier []byte
		if err := rows.Scan(&earlier); err != nil {
			return err
		}
		return part.Merge(earlier, nil)
	})
	if err != nil {
		return err
	}
	requests, _ := part.Encode()
	return s.Exec(ctx, "save_archived_summary", table, bucket, now.Unix(), requests)
}

// EachArchived calls each for a table's archived summaries in a range of whole buckets.
func EachArchived(ctx context.Context, s *sqldb.Session, table int64, within storage.Range, each func(summary.Blob) error) error {
	return s.QueryRead(ctx, "select_archived_summaries", sqldb.Args{"Table": table, "Range": within}, func(rows *sql.Rows) error {
		var bucket int64
		var data sql.RawBytes
		if err := rows.Scan(&bucket, &data); err != nil {
			return err
		}
		return each(summary.Blob{Bucket: time.Unix(bucket, 0), Data: data, Archived: true})
	})
}

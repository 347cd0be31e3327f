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
	catalog, err := scan.Catalog(ctx, s)
	if err != nil {
		return err
	}
	scanner, err := scan.New(ctx, s)
	if err != nil {
		return err
	}
	for _, pool := range catalog {
		parts := newParts(pool.Base, false)
		query := scan.Query{Selection: storage.Selection{Table: pool.Base}, Columns: parts.shape.Columns()}
		err := scanner.EachRequest(ctx, query, scan.KeysOf(traces), func(_ *scan.Row, request *summary.Request) { parts.add(request) })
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

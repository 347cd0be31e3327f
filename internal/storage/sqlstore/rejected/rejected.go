// Package rejected is the table of records that the database refused. Its functions run in the caller's transaction.
package rejected

import (
	"context"
	"database/sql"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxText is the bytes that are kept of a record's service, name and cause.
const maxText = 1000

// The limits of the table. Only tests change them.
var (
	MaxRecords int64 = 100_000
	MaxBytes   int64 = 256 << 20
)

// Keep adds the records. If the table is then past a limit, it deletes the oldest and logs that.
func Keep(ctx context.Context, s *sqldb.Session, records []storage.RejectedRecord, logger *zap.Logger) error {
	now := time.Now().Unix()
	for _, r := range records {
		err := s.Exec(ctx, "insert_rejected", now, len(r.OTLP), string(r.Signal),
			record.CleanText(r.Service, maxText), record.CleanText(r.Name, maxText), r.TraceID, record.CleanText(r.Cause, maxText), r.OTLP)
		if err != nil {
			return err
		}
	}
	var count, bytes int64
	err := s.Get(ctx, "measure_rejected", nil, &count, &bytes)
	if err != nil || count <= MaxRecords && bytes <= MaxBytes {
		return err
	}
	logger.Error("Too many rejected records are kept, so the oldest are deleted", zap.Int64("records", count), zap.Int64("bytes", bytes))
	// A tenth more than needed, so that the next records find space.
	return s.Exec(ctx, "trim_rejected", MaxRecords*9/10, MaxBytes*9/10)
}

// Delete removes one record, if it is there.
func Delete(ctx context.Context, s *sqldb.Session, id int64) error {
	return s.Exec(ctx, "delete_rejected", id)
}

// List returns up to limit of the records whose id is above after, oldest first.
func List(ctx context.Context, s *sqldb.Session, after int64, limit int) ([]storage.RejectedRecord, error) {
	var records []storage.RejectedRecord
	err := s.Query(ctx, "select_rejected", sqldb.Params{after, limit}, func(rows *sql.Rows) error {
		var r storage.RejectedRecord
		var arrived int64
		err := rows.Scan(&r.ID, &arrived, &r.Signal, &r.Service, &r.Name, &r.TraceID, &r.Cause, &r.OTLP)
		r.Time = time.Unix(arrived, 0).UTC()
		records = append(records, r)
		return err
	})
	return records, err
}

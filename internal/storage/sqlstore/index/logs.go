package index

import (
	"context"
	"database/sql"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// logsTable stands for the logs among the ids of tables.
const logsTable = 0

// RefreshLogs indexes a chunk of log records anew.
func RefreshLogs(ctx context.Context, s *sqldb.Session, chunk int64) error {
	b, bounds := newBuilder(), NewBounds(logsTable, nil)
	var id, nanoseconds, resource, common int64
	var severity, body, own []byte
	targets := []any{&id, &nanoseconds, &resource, &common, readback.Raw(&severity), readback.Raw(&body), readback.Raw(&own)}
	err := s.QueryRead(ctx, "select_logs_to_index", scan.ByID("spanfold_logs", scan.Chunk(chunk)), func(rows *sql.Rows) error {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		part := terms.PartSet(1) << partOf(id)
		bounds.Add(id, time.Unix(0, nanoseconds), nil)
		b.addRecord(id, resource, common, own)
		b.terms.Add(severityKey.With(severity), part)
		for word := range storage.Words(string(body)) {
			b.terms.Add(wordKey.With([]byte(word)), part)
		}
		return nil
	})
	if err != nil {
		return err
	}
	params, err := b.finish(ctx, s, ofLogs, chunk, nil)
	if err != nil {
		return err
	}
	if err := s.Exec(ctx, "delete_log_bounds", chunk); err != nil {
		return err
	}
	if len(params) == 0 {
		return s.RunTemplate(ctx, "delete_terms", ofLogs.idsOf(chunk))
	}
	// A shard that has lost all its terms stays, and can only make a search read more.
	if err := s.RunMany(ctx, "save_terms", params, nil); err != nil {
		return err
	}
	return bounds.Save(ctx, s, chunk)
}

// DropEmptiedLogs removes the index of one chunk whose log records retention has deleted, and reports whether there was one.
func DropEmptiedLogs(ctx context.Context, s *sqldb.Session) (bool, error) {
	var chunk int64
	found, err := s.FindByTemplate(ctx, "select_emptied_log_chunk", nil, sqldb.Params{timeName}, &chunk)
	if !found {
		return false, err
	}
	return s.Maintain(ctx, func() (bool, error) { return true, RefreshLogs(ctx, s, chunk) })
}

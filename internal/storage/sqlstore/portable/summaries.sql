-- The tables of migration 9. Each dialect's summaries.sql has the statements that take many rows.

-- name: delete_summaries
-- Those of chunk $1, and those of the block that starts at $2.
DELETE FROM spanfold_summaries WHERE chunk = $1 AND chunks = 1 OR chunk = $2 AND chunks > 1;

-- name: delete_calls
DELETE FROM spanfold_calls WHERE chunk = $1;

-- name: select_block_is_ready
-- The block has the chunks from $1 up to $2, where the key $3 begins.
SELECT coalesce((SELECT max(id) FROM spanfold_traces) >= $3, FALSE)
   AND NOT EXISTS (SELECT 1 FROM spanfold_marks WHERE chunk >= $1 AND chunk < $2)
   AND NOT EXISTS (SELECT 1 FROM spanfold_summaries WHERE chunk = $1 AND chunks > 1);

-- name: select_block_buckets
SELECT DISTINCT bucket FROM spanfold_summaries WHERE chunk >= $1 AND chunk < $2 AND chunks = 1 AND table_id + 0 = $3;

-- name: select_block_bucket
SELECT requests, calls FROM spanfold_summaries WHERE chunk >= $1 AND chunk < $2 AND chunks = 1 AND table_id = $3 AND bucket = $4;

-- name: select_chunk_summaries
SELECT bucket, requests FROM spanfold_summaries WHERE chunk = $1 AND chunks = 1 AND table_id + 0 = $2;

-- name: select_archived_summary
SELECT requests FROM spanfold_archived_summaries WHERE table_id = $1 AND bucket = $2;

-- name: save_archived_summary
INSERT INTO spanfold_archived_summaries (table_id, bucket, archived_at, requests) VALUES ($1, $2, $3, $4)
ON CONFLICT (table_id, bucket) DO UPDATE SET requests = excluded.requests;

-- name: delete_row_bounds
DELETE FROM spanfold_bounds WHERE chunk = $1 AND table_id <> 0;

-- name: delete_log_bounds
DELETE FROM spanfold_bounds WHERE chunk = $1 AND table_id + 0 = 0;

-- name: delete_marks
DELETE FROM spanfold_marks WHERE chunk = $1;

-- name: delete_log_marks
DELETE FROM spanfold_log_marks WHERE chunk = $1;

-- name: select_log_ids
SELECT coalesce((SELECT min(id) FROM spanfold_logs), 0), coalesce((SELECT max(id) FROM spanfold_logs), 0);

-- name: select_backfill
SELECT first_key, last_key FROM spanfold_backfill;

-- name: select_backfill_traces
SELECT id, trace_id, span_count FROM spanfold_traces WHERE id BETWEEN $1 AND $2 ORDER BY id DESC LIMIT $3;

-- name: advance_backfill
UPDATE spanfold_backfill SET last_key = $1;

-- name: end_backfill
DELETE FROM spanfold_backfill;

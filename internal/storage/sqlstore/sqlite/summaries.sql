-- The statements that write many rows to the tables of migration 9.

-- name: insert_call_keys
INSERT OR FAIL INTO spanfold_call_keys (id, used_at, type, to_service, callee, statement)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: select_call_keys
SELECT id, type, to_service, callee, statement FROM spanfold_call_keys WHERE id IN (
VALUES (...));

-- name: insert_summaries
INSERT OR FAIL INTO spanfold_summaries (chunk, chunks, table_id, bucket, requests, calls)
VALUES (...);

-- name: insert_calls
INSERT OR FAIL INTO spanfold_calls (chunk, bucket, service_name, environment, request_name, type, callee, statement,
    count, weighted_count, failed, duration_ms_sum, duration_ms_max)
VALUES (...);

-- name: insert_bounds
INSERT OR FAIL INTO spanfold_bounds (chunk, table_id, name, earliest, latest, parts)
VALUES (...);

-- name: save_terms
INSERT OR FAIL INTO spanfold_terms (id, postings)
VALUES (...) ON CONFLICT (id) DO UPDATE SET postings = excluded.postings;

-- name: insert_log_marks
INSERT OR FAIL INTO spanfold_log_marks (chunk, marked_at)
VALUES (...) ON CONFLICT (chunk) DO UPDATE SET changed_at = excluded.marked_at;

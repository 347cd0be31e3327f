-- name: insert_recorded
INSERT OR FAIL INTO spanfold_recorded (recording, start_ns, trace, span_id)
VALUES (...);

-- name: lock_recordings
-- The write lock is the only one.
SELECT 1;

-- name: count_running_recordings
SELECT count(*), coalesce(max(CASE WHEN application = $2 AND tier = $3 AND filter_value = $4 AND level = $5 THEN id END), '')
FROM spanfold_recordings WHERE ends_at > $1 AND NOT stopped;

-- name: insert_recording
INSERT INTO spanfold_recordings (id, application, tier, filter_value, level, started_ns, ends_at, stopped)
VALUES ($1, $2, $3, $4, $5, $6, $7, FALSE);

-- name: stop_recording
UPDATE spanfold_recordings SET ends_at = $2, stopped = TRUE WHERE id = $1 AND ends_at > $2 AND NOT stopped;

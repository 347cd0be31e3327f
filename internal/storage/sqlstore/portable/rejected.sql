-- name: insert_rejected
INSERT INTO spanfold_rejected_records (arrived_at, size, signal, service_name, name, trace_id, cause, otlp)
VALUES ($1, $2, $3, nullif($4, ''), nullif($5, ''), nullif($6, ''), $7, $8);

-- name: measure_rejected
SELECT count(*), CAST(coalesce(sum(size), 0) AS BIGINT) FROM spanfold_rejected_records;

-- name: trim_rejected
-- Keeps the newest $1 records, as far as they fit in $2 bytes, and always the very newest.
DELETE FROM spanfold_rejected_records WHERE id <= (
    SELECT max(id) FROM (
        SELECT id, row_number() OVER newest AS place, sum(size) OVER newest AS bytes
        FROM spanfold_rejected_records WINDOW newest AS (ORDER BY id DESC)
    ) r WHERE place > $1 OR place > 1 AND bytes > CAST($2 AS BIGINT));

-- name: select_rejected
SELECT id, arrived_at, signal, coalesce(service_name, ''), coalesce(name, ''), coalesce(trace_id, ''), cause, otlp
FROM spanfold_rejected_records WHERE id > $1 ORDER BY id LIMIT $2;

-- name: delete_rejected
DELETE FROM spanfold_rejected_records WHERE id = $1;

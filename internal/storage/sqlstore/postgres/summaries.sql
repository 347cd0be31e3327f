-- The statements that write many rows to the tables of migration 9.

-- name: insert_call_keys
INSERT INTO spanfold_call_keys AS r (id, used_at, type, to_service, callee, statement)
SELECT * FROM unnest($1::bytea[], $2::bigint[], $3::text[], $4::boolean[], $5::text[], $6::text[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: select_call_keys
SELECT id, type, to_service, callee, statement FROM spanfold_call_keys WHERE id = ANY ($1::bytea[]);

-- name: insert_summaries
COPY spanfold_summaries (chunk, chunks, table_id, bucket, requests, calls) FROM STDIN

-- name: insert_calls
INSERT INTO spanfold_calls (chunk, bucket, service_name, environment, request_name, type, callee, statement,
    count, weighted_count, failed, duration_ms_sum, duration_ms_max)
SELECT unnest($1::bigint[]), unnest($2::text[])::timestamptz, unnest($3::text[]), unnest($4::text[]), unnest($5::text[]),
       unnest($6::text[]), unnest($7::text[]), unnest($8::text[]), unnest($9::bigint[]), unnest($10::float8[]),
       unnest($11::bigint[]), unnest($12::float8[]), unnest($13::float8[]);

-- name: insert_bounds
COPY spanfold_bounds (chunk, table_id, name, earliest, latest, parts) FROM STDIN

-- name: save_terms
INSERT INTO spanfold_terms (id, postings) SELECT * FROM unnest($1::bigint[], $2::bytea[])
ON CONFLICT (id) DO UPDATE SET postings = excluded.postings;

-- name: insert_log_marks
INSERT INTO spanfold_log_marks (chunk, marked_at) SELECT * FROM unnest($1::bigint[], $2::bigint[]);

-- Each statement starts at a "name:" line. One for many rows is a COPY, or takes an array for each column.
--
-- Writers cannot deadlock, since all take their locks in one order: the schema's advisory lock
-- (shared, except to change the schema), traces by trace_id, errors by key, shared records by id.
-- A trace's lock stands for its spans and rows.
--
-- Settings are LOCAL, which suits a pooler. Plans are made anew each time, since one kept from
-- when the tables were empty would scan them whole.

-- name: begin_read
BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
SET LOCAL plan_cache_mode = force_custom_plan;
SET LOCAL jit = off;

-- name: begin_write
BEGIN ISOLATION LEVEL READ COMMITTED;
SET LOCAL plan_cache_mode = force_custom_plan;
SET LOCAL jit = off;
SET LOCAL lock_timeout = '10s';
SET LOCAL idle_in_transaction_session_timeout = '1min';
SELECT pg_advisory_xact_lock_shared(x'53704664'::int, hashtext(current_schema()));

-- name: begin_schema
BEGIN ISOLATION LEVEL READ COMMITTED;
SET LOCAL idle_in_transaction_session_timeout = '1min';
SELECT pg_advisory_xact_lock(x'53704664'::int, hashtext(current_schema()));
SET LOCAL lock_timeout = '10s';

-- name: identify
SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'), current_schema() IS NOT NULL,
       EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'spanfold_schema');

-- name: select_other_schemas
-- For a user whose first schema is not the writer's.
SELECT current_schema(), string_agg(schemaname, ' or ' ORDER BY schemaname) FROM pg_tables WHERE tablename = 'spanfold_schema';

-- name: select_version
SELECT version FROM spanfold_schema;

-- name: claim_idempotency_key
-- The insert waits for an earlier attempt that is still committing. A writer's first key clears old ones away.
WITH taken AS (
    INSERT INTO spanfold_receipts AS r VALUES ($1, $2, now())
    ON CONFLICT (writer) DO UPDATE SET number = excluded.number, used_at = now() WHERE r.number < excluded.number
    RETURNING writer
), cleared AS (
    DELETE FROM spanfold_receipts WHERE NOT EXISTS (SELECT FROM spanfold_receipts WHERE writer = $1) AND writer IN (
        SELECT writer FROM spanfold_receipts WHERE used_at < now() - interval '1 day' FOR UPDATE SKIP LOCKED)
)
SELECT NOT EXISTS (SELECT FROM taken);

-- name: insert_resources
INSERT INTO spanfold_resources AS r (id, used_at, service_name, attributes, schema_url, exact)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::text[], $4::text[], $5::text[], $6::bytea[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: insert_scopes
INSERT INTO spanfold_scopes AS r (id, used_at, name, version, attributes, schema_url, exact)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::text[], $4::text[], $5::text[], $6::text[], $7::bytea[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: insert_attribute_sets
INSERT INTO spanfold_attribute_sets AS r (id, used_at, attributes)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::text[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: insert_series
INSERT INTO spanfold_series AS r (id, used_at, resource_id, scope_id, name, description, unit, type,
    temporality, monotonic, attributes, metadata)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::text[], $6::text[], $7::text[], $8::text[],
    $9::text[], $10::boolean[], $11::text[], $12::text[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: insert_traces
-- An update that never happens still locks the row, so new and stored traces are locked in one pass.
INSERT INTO spanfold_traces (trace_id, span_count, has_root, error_version, created_at, arrived_at)
SELECT * FROM unnest($1::text[], $2::bigint[], $3::boolean[], $4::bigint[], $5::bigint[], $6::bigint[])
ON CONFLICT (trace_id) DO UPDATE SET span_count = 0 WHERE FALSE RETURNING trace_id, id;

-- name: select_traces
SELECT trace_id, id, span_count, has_root, error_version FROM spanfold_traces WHERE trace_id = ANY ($1::text[])
ORDER BY trace_id FOR NO KEY UPDATE;

-- name: update_traces
UPDATE spanfold_traces t SET span_count = v.spans, has_root = v.root, error_version = v.errors, arrived_at = greatest(t.arrived_at, v.arrived)
FROM unnest($1::bigint[], $2::bigint[], $3::boolean[], $4::bigint[], $5::bigint[]) v (id, spans, root, errors, arrived) WHERE t.id = v.id;

-- name: insert_marks
INSERT INTO spanfold_marks (chunk, marked_at) SELECT * FROM unnest($1::bigint[], $2::bigint[]);

-- name: select_repeats
SELECT trace, span_id, coalesce(parent_span_id, 0), start_ns, duration_ns
FROM unnest($1::bigint[], $2::bigint[]) v (trace, span_id) JOIN spanfold_spans USING (trace, span_id);

-- name: insert_spans
COPY spanfold_spans (trace, span_id, parent_span_id, resource_id, scope_id, common_id, stack_id, name, kind,
    start_ns, duration_ns, status, status_message, flags, trace_state, attributes, events, links, exact) FROM STDIN;

-- name: insert_span_shapes
INSERT INTO spanfold_span_shapes AS r (id, used_at, resource_id, scope_id, common_id, stack_id, name, kind, status, flags, trace_state)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::text[],
    $8::bigint[], $9::bigint[], $10::bigint[], $11::text[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: insert_spans_by_shape
COPY spanfold_spans (trace, shape_id, span_id, parent_span_id, start_ns, duration_ns, attributes) FROM STDIN

-- name: insert_logs
INSERT INTO spanfold_logs (time, time_ns, observed_ns, trace_id, span_id, resource_id, scope_id, common_id, stack_id,
    error_key, severity, severity_number, severity_text, event_name, flags, arrived_at, body, attributes)
SELECT unnest($1::text[])::timestamptz, unnest($2::bigint[]), unnest($3::bigint[]), unnest($4::text[]), unnest($5::text[]),
       unnest($6::bigint[]), unnest($7::bigint[]), unnest($8::bigint[]), unnest($9::bigint[]), unnest($10::bytea[]) AS error_key,
       unnest($11::text[]), unnest($12::bigint[]), unnest($13::text[]), unnest($14::text[]), unnest($15::bigint[]),
       unnest($16::bigint[]), unnest($17::text[]), unnest($18::text[])
ORDER BY error_key, generate_subscripts($1::text[], 1)
ON CONFLICT (error_key) WHERE error_key IS NOT NULL DO NOTHING;

-- name: insert_error_groups
INSERT INTO spanfold_error_groups AS r (id, used_at, service_name, type, pattern)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::text[], $4::text[], $5::text[])
ON CONFLICT (id) DO UPDATE SET used_at = greatest(r.used_at, excluded.used_at);

-- name: insert_errors
INSERT INTO spanfold_errors (group_id, time_ns, resource_id, trace_id, span_id, stack_id, error_key, arrived_at, message)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::text[], $5::text[], $6::bigint[], $7::bytea[], $8::bigint[], $9::text[])
ON CONFLICT (error_key) WHERE error_key IS NOT NULL DO NOTHING;

-- name: insert_points
COPY spanfold_points (series_id, time_ns, start_ns, int_value, double_value, count, data, arrived_at) FROM STDIN;

-- name: select_spans
SELECT t.trace_id, s.resource_id, s.scope_id, s.span_id, coalesce(s.parent_span_id, 0), s.name, s.kind, s.start_ns,
       s.duration_ns, s.status, s.status_message, s.flags, s.trace_state, s.attributes, a.attributes, k.attributes,
       s.events, s.links, s.exact
FROM spanfold_traces t
JOIN spanfold_span_records s ON s.trace = t.id
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
WHERE t.trace_id = ANY ($1::text[])
ORDER BY s.trace, s.span_id;

-- name: select_resources
SELECT id, attributes, schema_url, exact FROM spanfold_resources WHERE id = ANY ($1::bigint[]);

-- name: select_scopes
SELECT id, name, version, attributes, schema_url, exact FROM spanfold_scopes WHERE id = ANY ($1::bigint[]);

-- name: check_deferred
-- Runs the checks that would wait for the commit.
SET CONSTRAINTS ALL IMMEDIATE;

-- name: select_error_logs
SELECT l.trace_id, l.resource_id, l.scope_id, l.span_id, coalesce(l.time_ns, 0), coalesce(l.observed_ns, 0), l.severity_number,
       l.severity_text, l.event_name, l.body, l.attributes, a.attributes, k.attributes
FROM spanfold_logs l
LEFT JOIN spanfold_attribute_sets a ON a.id = l.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = l.stack_id
WHERE l.trace_id = ANY ($1::text[]) AND (l.event_name = 'exception' OR l.severity IN ('error', 'fatal')
    OR l.attributes LIKE '%"exception.%' OR a.attributes LIKE '%"exception.%' OR k.attributes LIKE '%"exception.%');

-- name: update_errors
UPDATE spanfold_errors SET request_id = v.request,
    group_id = CASE WHEN v.duplicate THEN 0 ELSE coalesce(duplicate_in, group_id) END,
    duplicate_in = CASE WHEN v.duplicate THEN coalesce(duplicate_in, group_id) END
FROM unnest($1::bytea[], $2::text[], $3::boolean[]) v (key, request, duplicate) WHERE error_key = v.key;

-- name: summarize_times
-- A query reads every block that an index of times has no summary of, and autovacuum makes them only rarely.
-- A table that is being vacuumed is left out: waiting for its lock would cancel the vacuum.
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['spanfold_spans', 'spanfold_points', 'spanfold_errors'] LOOP
        BEGIN
            EXECUTE format('LOCK TABLE %I IN SHARE UPDATE EXCLUSIVE MODE NOWAIT', name);
            PERFORM brin_summarize_new_values(to_regclass(name || '_time'));
        EXCEPTION WHEN lock_not_available OR insufficient_privilege THEN NULL;
        END;
    END LOOP;
END $$;

-- Each statement starts at a "name:" line. One with "(...)" takes many rows at once: that mark
-- becomes the rows' parameters. Inserts say OR FAIL, which spares SQLite a journal for each
-- statement; any error rolls the whole transaction back.

-- name: begin_read
BEGIN;

-- name: begin_write
BEGIN IMMEDIATE;

-- name: begin_schema
BEGIN IMMEDIATE;

-- name: set_up_writer
-- The first two take effect in a new file only. Each new trace changes a page of the
-- index of trace ids, so with larger pages a commit writes more.
PRAGMA page_size = 4096;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA cache_size = -16384;
PRAGMA temp_store = MEMORY;
PRAGMA wal_autocheckpoint = 8192;
PRAGMA journal_size_limit = 67108864;

-- name: leave_wal_mode
PRAGMA busy_timeout = 0;
PRAGMA journal_mode = DELETE;

-- name: stop_waiting_for_locks
-- SQLite's own wait soon tries only ten times a second, and so misses the gaps between a busy collector's commits.
PRAGMA busy_timeout = 0;

-- name: identify
SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)
FROM pragma_application_id, pragma_user_version;

-- name: insert_resources
INSERT OR FAIL INTO spanfold_resources (id, used_at, service_name, attributes, schema_url, exact)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_scopes
INSERT OR FAIL INTO spanfold_scopes (id, used_at, name, version, attributes, schema_url, exact)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_attribute_sets
INSERT OR FAIL INTO spanfold_attribute_sets (id, used_at, attributes)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_series
INSERT OR FAIL INTO spanfold_series (id, used_at, resource_id, scope_id, name, description, unit, type,
    temporality, monotonic, attributes, metadata)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_traces
INSERT OR FAIL INTO spanfold_traces (trace_id, span_count, has_root, error_version, created_at, arrived_at)
VALUES (...) ON CONFLICT (trace_id) DO NOTHING RETURNING trace_id, id;

-- name: select_traces
SELECT t.trace_id, t.id, t.span_count, t.has_root, t.error_version FROM (
VALUES (...)) v CROSS JOIN spanfold_traces t ON t.trace_id = v.column1;

-- name: update_traces
UPDATE OR FAIL spanfold_traces SET span_count = v.column2, has_root = v.column3, error_version = v.column4,
    arrived_at = max(arrived_at, v.column5) FROM (
VALUES (...)) v WHERE id = v.column1;

-- name: insert_marks
INSERT OR FAIL INTO spanfold_marks (chunk, marked_at)
VALUES (...) ON CONFLICT (chunk) DO UPDATE SET changed_at = excluded.marked_at;

-- name: select_repeats
SELECT s.trace, s.span_id, coalesce(s.parent_span_id, 0), s.start_ns, s.duration_ns FROM (
VALUES (...)) v CROSS JOIN spanfold_spans s ON s.trace = v.column1 AND s.span_id = v.column2;

-- name: insert_spans
INSERT OR FAIL INTO spanfold_spans (trace, span_id, parent_span_id, resource_id, scope_id, common_id, stack_id, name, kind,
    start_ns, duration_ns, status, status_message, flags, trace_state, attributes, events, links, exact)
VALUES (...);

-- name: insert_span_shapes
INSERT OR FAIL INTO spanfold_span_shapes (id, used_at, resource_id, scope_id, common_id, stack_id, name, kind, status, flags, trace_state)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_spans_by_shape
INSERT OR FAIL INTO spanfold_spans (trace, shape_id, span_id, parent_span_id, start_ns, duration_ns, attributes,
    resource_id, scope_id, name, kind, status, flags)
SELECT *, 0, 0, '', 0, 0, 0 FROM (
VALUES (...));

-- name: insert_logs
INSERT OR FAIL INTO spanfold_logs (time, time_ns, observed_ns, trace_id, span_id, resource_id, scope_id, common_id, stack_id,
    error_key, severity, severity_number, severity_text, event_name, flags, arrived_at, body, attributes)
VALUES (...) ON CONFLICT (error_key) WHERE error_key IS NOT NULL DO NOTHING;

-- name: insert_error_groups
INSERT OR FAIL INTO spanfold_error_groups (id, used_at, service_name, type, pattern)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_errors
INSERT OR FAIL INTO spanfold_errors (group_id, time_ns, resource_id, trace_id, span_id, stack_id, error_key, arrived_at, message)
VALUES (...) ON CONFLICT (error_key) WHERE error_key IS NOT NULL DO NOTHING;

-- name: insert_points
INSERT OR FAIL INTO spanfold_points (series_id, time_ns, start_ns, int_value, double_value, count, data, arrived_at)
VALUES (...);

-- name: select_spans
SELECT t.trace_id, s.resource_id, s.scope_id, s.span_id, coalesce(s.parent_span_id, 0), s.name, s.kind, s.start_ns,
       s.duration_ns, s.status, s.status_message, s.flags, s.trace_state, s.attributes, a.attributes, k.attributes,
       s.events, s.links, s.exact
FROM (
VALUES (...)) v
CROSS JOIN spanfold_traces t ON t.trace_id = v.column1
CROSS JOIN spanfold_span_records s ON s.trace = t.id
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id;

-- name: select_resources
SELECT id, attributes, schema_url, exact FROM spanfold_resources WHERE id IN (
VALUES (...));

-- name: select_scopes
SELECT id, name, version, attributes, schema_url, exact FROM spanfold_scopes WHERE id IN (
VALUES (...));

-- name: select_error_logs
SELECT l.trace_id, l.resource_id, l.scope_id, l.span_id, coalesce(l.time_ns, 0), coalesce(l.observed_ns, 0), l.severity_number,
       l.severity_text, l.event_name, l.body, l.attributes, a.attributes, k.attributes
FROM (
VALUES (...)) v
CROSS JOIN spanfold_logs l ON l.trace_id = v.column1
LEFT JOIN spanfold_attribute_sets a ON a.id = l.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = l.stack_id
WHERE (l.event_name = 'exception' OR l.severity IN ('error', 'fatal')
    OR l.attributes LIKE '%"exception.%' OR a.attributes LIKE '%"exception.%' OR k.attributes LIKE '%"exception.%');

-- name: update_errors
UPDATE OR FAIL spanfold_errors SET request_id = v.column2,
    group_id = CASE WHEN v.column3 THEN 0 ELSE coalesce(duplicate_in, group_id) END,
    duplicate_in = CASE WHEN v.column3 THEN coalesce(duplicate_in, group_id) END
FROM (
VALUES (...)) v WHERE error_key = v.column1;

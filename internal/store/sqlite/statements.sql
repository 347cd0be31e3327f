-- Each statement starts at a "name:" line. One with "(...)" takes many rows at once: that mark
-- becomes the rows' parameters. Inserts say OR FAIL, which spares SQLite a journal for each
-- statement; any error rolls the whole transaction back.

-- name: identify
SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)
FROM pragma_application_id, pragma_user_version;

-- name: insert_resources
INSERT OR FAIL INTO spanfold_resources (id, used_at, service_name, attributes, schema_url, exact)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_scopes
INSERT OR FAIL INTO spanfold_scopes (id, used_at, name, version, attributes, schema_url, exact)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_stacks
INSERT OR FAIL INTO spanfold_stacks (id, used_at, attributes)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_series
INSERT OR FAIL INTO spanfold_series (id, used_at, resource_id, scope_id, name, description, unit, type,
    temporality, monotonic, attributes, metadata)
VALUES (...) ON CONFLICT (id) DO UPDATE SET used_at = max(used_at, excluded.used_at);

-- name: insert_traces
INSERT OR FAIL INTO spanfold_traces (trace_id, span_count, has_root, created_at, arrived_at)
VALUES (...) ON CONFLICT (trace_id) DO NOTHING RETURNING trace_id, id;

-- name: lock_trace
SELECT id, span_count, has_root FROM spanfold_traces WHERE trace_id = ?;

-- name: update_trace
UPDATE OR FAIL spanfold_traces SET span_count = ?, has_root = ?, arrived_at = max(arrived_at, ?) WHERE id = ?;

-- name: has_span
SELECT EXISTS (SELECT 1 FROM spanfold_spans WHERE trace = ? AND span_id = ?);

-- name: insert_spans
INSERT OR FAIL INTO spanfold_spans (trace, span_id, parent_span_id, resource_id, scope_id, stack_id, name, kind,
    start_ns, duration_ns, status, status_message, flags, trace_state, attributes, events, links, exact)
VALUES (...);

-- name: insert_logs
INSERT OR FAIL INTO spanfold_logs (time, time_ns, observed_ns, trace_id, span_id, resource_id, scope_id, stack_id,
    error_key, severity, severity_number, severity_text, event_name, flags, arrived_at, body, attributes)
VALUES (...) ON CONFLICT (error_key) WHERE error_key IS NOT NULL DO NOTHING;

-- name: insert_points
INSERT OR FAIL INTO spanfold_points (series_id, time_ns, start_ns, int_value, double_value, count, data, arrived_at)
VALUES (...);

-- name: select_spans
SELECT s.resource_id, s.scope_id, s.span_id, coalesce(s.parent_span_id, 0), s.name, s.kind, s.start_ns,
       s.duration_ns, s.status, s.status_message, s.flags, s.trace_state, s.attributes, k.attributes,
       s.events, s.links, s.exact
FROM spanfold_traces t
JOIN spanfold_spans s ON s.trace = t.id
LEFT JOIN spanfold_stacks k ON k.id = s.stack_id
WHERE t.trace_id = ?;

-- name: select_resource
SELECT attributes, schema_url, exact FROM spanfold_resources WHERE id = ?;

-- name: select_scope
SELECT name, version, attributes, schema_url, exact FROM spanfold_scopes WHERE id = ?;

-- name: undefine_tables
UPDATE spanfold_tables SET defined = FALSE;

-- name: undefine_columns
UPDATE spanfold_columns SET defined = FALSE;

-- name: select_catalog
SELECT t.name, t.detail, c.name, c.type, coalesce(c.unit_ns, 0)
FROM spanfold_tables t JOIN spanfold_columns c ON c.table_id = t.id ORDER BY c.id;

-- name: define_table
INSERT INTO spanfold_tables (name, pool, detail, defined) VALUES (?, ?, ?, TRUE)
ON CONFLICT (name) DO UPDATE SET pool = excluded.pool, defined = TRUE RETURNING id;

-- name: define_column
INSERT INTO spanfold_columns (table_id, name, position, type, storage, unit_ns, length, take, standard, dimension,
    measure, measure_count, measure_min, measure_max, format, shown_as, parent, categories, anonymized, defined)
VALUES (?, ?, ?, ?, ?, nullif(?, 0), nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, TRUE)
ON CONFLICT (table_id, name) DO UPDATE SET position = excluded.position, length = excluded.length,
    take = excluded.take, dimension = excluded.dimension, measure = excluded.measure,
    measure_count = excluded.measure_count, measure_min = excluded.measure_min, measure_max = excluded.measure_max,
    format = excluded.format, shown_as = excluded.shown_as, parent = excluded.parent,
    categories = excluded.categories, anonymized = excluded.anonymized, defined = TRUE;

-- A table in a publication refuses UPDATE and DELETE unless it has a primary key or a replica identity.
ALTER TABLE spanfold_schema REPLICA IDENTITY FULL;
ALTER TABLE spanfold_marks REPLICA IDENTITY FULL;
ALTER TABLE spanfold_errors REPLICA IDENTITY FULL;
ALTER TABLE spanfold_spans REPLICA IDENTITY USING INDEX spanfold_spans_key;
DO $$
DECLARE
    name text;
BEGIN
    FOR name IN SELECT tablename FROM pg_tables
                WHERE schemaname = current_schema() AND tablename ~ '^spanfold_(archive|chunks|hours)_\d+$' LOOP
        EXECUTE format('ALTER TABLE %I REPLICA IDENTITY %s', name,
                       coalesce('USING INDEX ' || to_regclass(name || '_bucket_dimensions_key'), 'FULL'));
    END LOOP;
END $$;

-- A filter on a view's time uses an index on the same expression, which must not depend on the session's
-- time zone. The planner puts the function's body in place of each call. Seconds and their fraction are
-- added apart, since an interval is multiplied in floating point.
CREATE OR REPLACE FUNCTION spanfold_time(ns bigint) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN timezone(interval '0', timestamp 'epoch' + (ns / 1000000000 * interval '1 second' + ns % 1000000000 / 1000 * interval '1 microsecond'));
GRANT EXECUTE ON FUNCTION spanfold_time TO PUBLIC;

-- Rows lie in the order of their arrival, so the least and greatest time of each megabyte narrow a range down
-- at almost no cost in space. The statement summarize_times keeps them up to date.
CREATE INDEX spanfold_spans_time ON spanfold_spans USING brin (spanfold_time(start_ns));
CREATE INDEX spanfold_points_time ON spanfold_points USING brin (spanfold_time(time_ns));
CREATE INDEX spanfold_errors_time ON spanfold_errors USING brin (spanfold_time(time_ns));

-- The planner needs statistics on the new expressions. It plans better for an empty table without any.
DO $$ BEGIN
    IF EXISTS (SELECT FROM spanfold_spans) THEN ANALYZE spanfold_spans; END IF;
    IF EXISTS (SELECT FROM spanfold_points) THEN ANALYZE spanfold_points; END IF;
    IF EXISTS (SELECT FROM spanfold_errors) THEN ANALYZE spanfold_errors; END IF;
END $$;

-- These differ from those of the first migration only in the expression for the time.
CREATE OR REPLACE VIEW spans AS
SELECT t.trace_id,
       lpad(to_hex(s.span_id), 16, '0') AS span_id,
       lpad(to_hex(s.parent_span_id), 16, '0') AS parent_span_id,
       r.service_name,
       s.name,
       CASE s.kind WHEN 1 THEN 'internal' WHEN 2 THEN 'server' WHEN 3 THEN 'client'
                   WHEN 4 THEN 'producer' WHEN 5 THEN 'consumer' ELSE 'unspecified' END AS kind,
       spanfold_time(s.start_ns) AS start_time,
       greatest(s.duration_ns, 0) AS duration_ns,
       CASE s.status WHEN 1 THEN 'ok' WHEN 2 THEN 'error' ELSE 'unset' END AS status,
       s.attributes::jsonb || coalesce(a.attributes, '{}')::jsonb || coalesce(k.attributes, '{}')::jsonb AS attributes,
       s.status_message,
       coalesce(s.events, '[]')::jsonb AS events,
       coalesce(s.links, '[]')::jsonb AS links,
       s.trace_state,
       s.flags,
       s.start_ns AS start_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes::jsonb AS scope_attributes,
       r.attributes::jsonb AS resource_attributes
FROM spanfold_spans s
JOIN spanfold_traces t ON t.id = s.trace
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
LEFT JOIN spanfold_resources r ON r.id = s.resource_id
LEFT JOIN spanfold_scopes c ON c.id = s.scope_id;

CREATE OR REPLACE VIEW metrics AS
SELECT spanfold_time(p.time_ns) AS time,
       r.service_name,
       m.name,
       coalesce(p.int_value::numeric, p.double_value::text::numeric) AS value,
       m.attributes::jsonb AS attributes,
       m.type,
       m.unit,
       p.count,
       p.data::jsonb AS data,
       m.temporality,
       m.monotonic,
       m.description,
       m.metadata::jsonb AS metadata,
       p.time_ns,
       p.start_ns AS start_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes::jsonb AS scope_attributes,
       r.attributes::jsonb AS resource_attributes
FROM spanfold_series m
JOIN spanfold_points p ON p.series_id = m.id
LEFT JOIN spanfold_resources r ON r.id = m.resource_id
LEFT JOIN spanfold_scopes c ON c.id = m.scope_id;

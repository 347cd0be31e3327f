-- SQLite's migration of this number explains the columns.
ALTER TABLE spanfold_traces ADD COLUMN error_version bigint NOT NULL DEFAULT 0;
UPDATE spanfold_traces SET error_version = 1 WHERE trace_id IN (SELECT trace_id FROM spanfold_errors);

ALTER TABLE spanfold_errors ADD COLUMN request_id text, ADD COLUMN duplicate_in bigint;

-- A table or view that a user has given this name stays. The time is the body of spanfold_time, which migration 10 indexes.
DO $$ BEGIN
    CREATE VIEW errors AS
    SELECT timezone(interval '0', timestamp 'epoch' + (e.time_ns / 1000000000 * interval '1 second'
               + e.time_ns % 1000000000 / 1000 * interval '1 microsecond')) AS time,
           g.service_name,
           lpad(to_hex(g.id), 16, '0') AS group_id,
           nullif(g.type, '') AS type,
           e.message,
           e.trace_id,
           e.request_id,
           e.span_id
    FROM spanfold_errors e
    JOIN spanfold_error_groups g ON g.id = e.group_id;
EXCEPTION WHEN duplicate_table THEN NULL;
END $$;

-- error_version grows with each commit that brings a trace log records that are errors. It tells a
-- writer whether its cached fold is current, and whether there are such records to read back.
ALTER TABLE spanfold_traces ADD COLUMN error_version INTEGER NOT NULL DEFAULT 0;
UPDATE spanfold_traces SET error_version = 1 WHERE trace_id IN (SELECT trace_id FROM spanfold_errors);

-- A second report of an error has the group_id 0, so that no group counts it. Its group is then in
-- duplicate_in, since a late span can show it to be an error of its own after all.
ALTER TABLE spanfold_errors ADD COLUMN request_id TEXT;
ALTER TABLE spanfold_errors ADD COLUMN duplicate_in INTEGER;

CREATE VIEW IF NOT EXISTS errors AS
SELECT strftime('%Y-%m-%dT%H:%M:%S', e.time_ns / 1000000000, 'unixepoch')
           || printf('.%06dZ', e.time_ns % 1000000000 / 1000) AS time,
       g.service_name,
       printf('%016x', g.id) AS group_id,
       nullif(g.type, '') AS type,
       e.message,
       e.trace_id,
       e.request_id,
       e.span_id
FROM spanfold_errors e
JOIN spanfold_error_groups g ON g.id = e.group_id;

-- What makes questions across many requests quick. Collectors compute all of it from the spans, rows and
-- logs, a chunk of 4,096 keys at a time, and readers ignore it for a chunk that has a mark.
-- docs/stores.md explains the parts. The changes to each pool's own tables follow in rollup.Upgrade.

ALTER TABLE spanfold_columns ADD COLUMN measure_percentiles BOOLEAN NOT NULL DEFAULT FALSE;

DROP VIEW spanfold_catalog;
CREATE VIEW spanfold_catalog AS
SELECT t.pool, t.name AS table_name, t.detail, c.name AS column_name, c.position, c.type, c.storage,
       c.unit_ns, c.length, c.take, c.standard, c.dimension, c.measure, c.measure_count, c.measure_min,
       c.measure_max, c.format, c.shown_as, c.parent, c.categories, c.anonymized, c.defined, c.measure_percentiles
FROM spanfold_tables t
JOIN spanfold_columns c ON c.table_id = t.id;

-- A shared record: what the calls in a row of `requests` refer to.
CREATE TABLE spanfold_call_keys (
    id         BLOB    NOT NULL UNIQUE,
    used_at    INTEGER NOT NULL,
    type       TEXT    NOT NULL,
    to_service BOOLEAN NOT NULL,
    callee     TEXT    NOT NULL,
    statement  TEXT    NOT NULL
);
CREATE INDEX spanfold_call_keys_age ON spanfold_call_keys (used_at);

-- The requests of one chunk by the minute (chunks = 1), or of the block of 16 that starts with it.
-- bucket is in seconds since 1970.
CREATE TABLE spanfold_summaries (
    chunk    INTEGER NOT NULL,
    chunks   INTEGER NOT NULL,
    table_id INTEGER NOT NULL,
    bucket   INTEGER NOT NULL,
    requests BLOB    NOT NULL,
    calls    BLOB
);
CREATE INDEX spanfold_summaries_chunk ON spanfold_summaries (chunk, chunks);
CREATE INDEX spanfold_summaries_bucket ON spanfold_summaries (table_id, chunks, bucket, chunk);

-- The same for the requests that retention has deleted.
CREATE TABLE spanfold_archived_summaries (
    table_id    INTEGER NOT NULL,
    bucket      INTEGER NOT NULL,
    archived_at INTEGER NOT NULL,
    requests    BLOB    NOT NULL,
    UNIQUE (table_id, bucket)
);
CREATE INDEX spanfold_archived_summaries_age ON spanfold_archived_summaries (archived_at);

-- Each chunk's share of the view calls_statistics.
CREATE TABLE spanfold_calls (
    chunk           INTEGER NOT NULL,
    bucket          TEXT    NOT NULL,
    service_name    TEXT,
    environment     TEXT,
    request_name    TEXT,
    type            TEXT    NOT NULL,
    callee          TEXT    NOT NULL,
    statement       TEXT    NOT NULL,
    count           INTEGER NOT NULL,
    weighted_count  REAL    NOT NULL,
    failed          INTEGER NOT NULL,
    duration_ms_sum REAL    NOT NULL,
    duration_ms_max REAL    NOT NULL
);
CREATE INDEX spanfold_calls_chunk ON spanfold_calls (chunk);
CREATE INDEX spanfold_calls_bucket ON spanfold_calls (bucket);

-- The least and the greatest value of a column in each part of a chunk. The logs have the table_id 0.
-- earliest and latest bound the chunk's times, in microseconds since 1970.
CREATE TABLE spanfold_bounds (
    chunk    INTEGER NOT NULL,
    table_id INTEGER NOT NULL,
    name     TEXT    NOT NULL,
    earliest INTEGER NOT NULL,
    latest   INTEGER NOT NULL,
    parts    BLOB    NOT NULL
);
CREATE INDEX spanfold_bounds_chunk ON spanfold_bounds (chunk);
CREATE INDEX spanfold_bounds_time ON spanfold_bounds (table_id, name, latest, earliest);

-- The index of attributes and words. Package index says what an id is made of.
CREATE TABLE spanfold_terms (
    id       INTEGER PRIMARY KEY,
    postings BLOB NOT NULL
);

-- marked_at is the first change since the last refresh, and changed_at the latest if there were more.
ALTER TABLE spanfold_marks ADD COLUMN changed_at INTEGER;

-- As spanfold_marks, for chunks of log records.
CREATE TABLE spanfold_log_marks (
    chunk     INTEGER PRIMARY KEY,
    marked_at INTEGER NOT NULL,
    changed_at INTEGER
);
INSERT INTO spanfold_log_marks (chunk, marked_at)
WITH RECURSIVE chunks (chunk) AS (
    SELECT min(id) / 4096 FROM spanfold_logs
    UNION ALL
    SELECT chunk + 1 FROM chunks WHERE chunk < (SELECT max(id) FROM spanfold_logs) / 4096
)
SELECT chunk, 0 FROM chunks WHERE chunk IS NOT NULL;

-- The traces from first_key to last_key were stored before rows had their calls. It has no row once all have them.
CREATE TABLE spanfold_backfill (
    first_key INTEGER PRIMARY KEY,
    last_key  INTEGER NOT NULL
);
INSERT INTO spanfold_backfill
SELECT (SELECT min(id) FROM spanfold_traces), (SELECT max(id) FROM spanfold_traces) WHERE EXISTS (SELECT 1 FROM spanfold_traces);

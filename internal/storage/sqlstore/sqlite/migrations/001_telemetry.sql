-- Columns named *_ns count nanoseconds since 1970, and *_at seconds since 1970 by the writer's clock.
-- Span ids are their eight bytes as a big-endian integer. `exact` is NULL unless the other columns
-- lose something; then it holds the item as OTLP protobuf.

-- A trace's spans and rows refer to it by id, so that trace_id is their only index in random order.
CREATE TABLE spanfold_traces (
    id         INTEGER PRIMARY KEY AUTOINCREMENT, -- a deleted trace's is never used again
    trace_id   TEXT    NOT NULL UNIQUE,
    span_count INTEGER NOT NULL,
    has_root   INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    arrived_at INTEGER NOT NULL
);

-- The id of a resource, scope, attribute set or series is a hash of its content, so writers agree on it
-- without asking. used_at trails the last use by at most ten minutes; an attribute set's is never before it.
CREATE TABLE spanfold_resources (
    id           INTEGER PRIMARY KEY,
    service_name TEXT,
    attributes   TEXT NOT NULL,
    schema_url   TEXT,
    exact        BLOB,
    used_at      INTEGER NOT NULL
);

CREATE TABLE spanfold_scopes (
    id         INTEGER PRIMARY KEY,
    name       TEXT,
    version    TEXT,
    attributes TEXT NOT NULL,
    schema_url TEXT,
    exact      BLOB,
    used_at    INTEGER NOT NULL
);

-- Attributes that many spans or log records have, as a JSON object. An item has its own attributes,
-- those that it has in common with its like (common_id), and its stack traces (stack_id).
CREATE TABLE spanfold_attribute_sets (
    id         INTEGER PRIMARY KEY,
    used_at    INTEGER NOT NULL,
    attributes TEXT    NOT NULL
);

CREATE TABLE spanfold_series (
    id          INTEGER PRIMARY KEY,
    resource_id INTEGER NOT NULL,
    scope_id    INTEGER NOT NULL,
    name        TEXT    NOT NULL,
    description TEXT,
    unit        TEXT,
    type        TEXT    NOT NULL,
    temporality TEXT,
    monotonic   BOOLEAN,
    attributes  TEXT    NOT NULL,
    metadata    TEXT,
    used_at     INTEGER NOT NULL
);

-- Not WITHOUT ROWID: rows of this size would overflow index pages, and appending fills pages whole.
CREATE TABLE spanfold_spans (
    trace          INTEGER NOT NULL,
    span_id        INTEGER NOT NULL,
    parent_span_id INTEGER,
    resource_id    INTEGER NOT NULL,
    scope_id       INTEGER NOT NULL,
    common_id      INTEGER,
    stack_id       INTEGER,
    name           TEXT    NOT NULL,
    kind           INTEGER NOT NULL,
    start_ns       INTEGER NOT NULL,
    duration_ns    INTEGER NOT NULL,
    status         INTEGER NOT NULL,
    status_message TEXT,
    flags          INTEGER NOT NULL,
    trace_state    TEXT,
    attributes     TEXT    NOT NULL,
    events         TEXT,
    links          TEXT,
    exact          BLOB
);
CREATE UNIQUE INDEX spanfold_spans_key ON spanfold_spans (trace, span_id);

CREATE TABLE spanfold_logs (
    id              INTEGER PRIMARY KEY,
    time            TEXT    NOT NULL,
    time_ns         INTEGER,
    observed_ns     INTEGER,
    trace_id        TEXT,
    span_id         TEXT,
    resource_id     INTEGER NOT NULL,
    scope_id        INTEGER NOT NULL,
    common_id       INTEGER,
    stack_id        INTEGER,
    error_key       BLOB,
    severity        TEXT,
    severity_number INTEGER NOT NULL,
    severity_text   TEXT,
    event_name      TEXT,
    flags           INTEGER NOT NULL,
    arrived_at      INTEGER NOT NULL,
    body            TEXT,
    attributes      TEXT    NOT NULL
);
CREATE INDEX spanfold_logs_time ON spanfold_logs (time);
CREATE INDEX spanfold_logs_trace ON spanfold_logs (trace_id) WHERE trace_id IS NOT NULL;
CREATE UNIQUE INDEX spanfold_logs_error ON spanfold_logs (error_key) WHERE error_key IS NOT NULL;

CREATE TABLE spanfold_points (
    id           INTEGER PRIMARY KEY,
    series_id    INTEGER NOT NULL,
    time_ns      INTEGER NOT NULL,
    start_ns     INTEGER,
    int_value    INTEGER,
    double_value REAL,
    count        INTEGER,
    data         TEXT,
    arrived_at   INTEGER NOT NULL
);
-- Entries end in the id, so a series comes in order of arrival. time_ns would add a seventh to each point.
CREATE INDEX spanfold_points_series ON spanfold_points (series_id);

CREATE VIEW spans AS
SELECT t.trace_id,
       printf('%016x', s.span_id) AS span_id,
       CASE WHEN s.parent_span_id IS NOT NULL THEN printf('%016x', s.parent_span_id) END AS parent_span_id,
       r.service_name,
       s.name,
       CASE s.kind WHEN 1 THEN 'internal' WHEN 2 THEN 'server' WHEN 3 THEN 'client'
                   WHEN 4 THEN 'producer' WHEN 5 THEN 'consumer' ELSE 'unspecified' END AS kind,
       strftime('%Y-%m-%dT%H:%M:%S', s.start_ns / 1000000000, 'unixepoch')
           || printf('.%06dZ', s.start_ns % 1000000000 / 1000) AS start_time,
       max(s.duration_ns, 0) AS duration_ns,
       CASE s.status WHEN 1 THEN 'ok' WHEN 2 THEN 'error' ELSE 'unset' END AS status,
       '{' || ltrim(coalesce(substr(nullif(s.attributes, '{}'), 2, length(s.attributes) - 2), '')
           || coalesce(',' || substr(a.attributes, 2, length(a.attributes) - 2), '')
           || coalesce(',' || substr(k.attributes, 2, length(k.attributes) - 2), ''), ',') || '}' AS attributes,
       s.status_message,
       coalesce(s.events, '[]') AS events,
       coalesce(s.links, '[]') AS links,
       s.trace_state,
       s.flags,
       s.start_ns AS start_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes AS scope_attributes,
       r.attributes AS resource_attributes
FROM spanfold_spans s
JOIN spanfold_traces t ON t.id = s.trace
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
LEFT JOIN spanfold_resources r ON r.id = s.resource_id
LEFT JOIN spanfold_scopes c ON c.id = s.scope_id;

CREATE VIEW logs AS
SELECT l.time,
       l.trace_id,
       l.span_id,
       r.service_name,
       l.severity,
       l.body,
       '{' || ltrim(coalesce(substr(nullif(l.attributes, '{}'), 2, length(l.attributes) - 2), '')
           || coalesce(',' || substr(a.attributes, 2, length(a.attributes) - 2), '')
           || coalesce(',' || substr(k.attributes, 2, length(k.attributes) - 2), ''), ',') || '}' AS attributes,
       l.event_name,
       l.severity_number,
       l.severity_text,
       l.flags,
       l.time_ns,
       l.observed_ns AS observed_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes AS scope_attributes,
       r.attributes AS resource_attributes
FROM spanfold_logs l
LEFT JOIN spanfold_attribute_sets a ON a.id = l.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = l.stack_id
LEFT JOIN spanfold_resources r ON r.id = l.resource_id
LEFT JOIN spanfold_scopes c ON c.id = l.scope_id;

CREATE VIEW metrics AS
SELECT strftime('%Y-%m-%dT%H:%M:%S', p.time_ns / 1000000000, 'unixepoch')
           || printf('.%06dZ', p.time_ns % 1000000000 / 1000) AS time,
       r.service_name,
       m.name,
       coalesce(p.int_value, p.double_value) AS value,
       m.attributes,
       m.type,
       m.unit,
       p.count,
       p.data,
       m.temporality,
       m.monotonic,
       m.description,
       m.metadata,
       p.time_ns,
       p.start_ns AS start_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes AS scope_attributes,
       r.attributes AS resource_attributes
FROM spanfold_series m
JOIN spanfold_points p ON p.series_id = m.id
LEFT JOIN spanfold_resources r ON r.id = m.resource_id
LEFT JOIN spanfold_scopes c ON c.id = m.scope_id;

-- The errors of one service with the same type, and the same message but for its numbers and ids. The id is their hash.
CREATE TABLE spanfold_error_groups (
    id           INTEGER PRIMARY KEY,
    used_at      INTEGER NOT NULL,
    service_name TEXT    NOT NULL,
    type         TEXT    NOT NULL,
    pattern      TEXT    NOT NULL
);
CREATE INDEX spanfold_error_groups_age ON spanfold_error_groups (used_at);

-- The log records and span events that are errors. stack_id is an attribute set.
CREATE TABLE spanfold_errors (
    group_id    INTEGER NOT NULL,
    time_ns     INTEGER NOT NULL,
    resource_id INTEGER NOT NULL,
    trace_id    TEXT,
    span_id     TEXT,
    stack_id    INTEGER,
    error_key   BLOB,
    arrived_at  INTEGER NOT NULL,
    message     TEXT    NOT NULL
);
CREATE INDEX spanfold_errors_group ON spanfold_errors (group_id, time_ns);
CREATE INDEX spanfold_errors_age ON spanfold_errors (arrived_at);
CREATE UNIQUE INDEX spanfold_errors_key ON spanfold_errors (error_key) WHERE error_key IS NOT NULL;

-- Readers find a service's instances and metrics by these.
CREATE INDEX spanfold_resources_service ON spanfold_resources (service_name);
CREATE INDEX spanfold_series_resource ON spanfold_series (resource_id);

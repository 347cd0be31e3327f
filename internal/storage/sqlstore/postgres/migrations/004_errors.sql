-- The errors of one service with the same type, and the same message but for its numbers and ids. The id is their hash.
CREATE TABLE spanfold_error_groups (
    id           bigint  PRIMARY KEY,
    used_at      bigint  NOT NULL,
    service_name text    NOT NULL,
    type         text    NOT NULL,
    pattern      text    NOT NULL
);
CREATE INDEX spanfold_error_groups_age ON spanfold_error_groups (used_at);

-- The log records and span events that are errors. stack_id is an attribute set.
CREATE TABLE spanfold_errors (
    group_id    bigint  NOT NULL,
    time_ns     bigint  NOT NULL,
    resource_id bigint  NOT NULL,
    trace_id    text,
    span_id     text,
    stack_id    bigint,
    error_key   bytea,
    arrived_at  bigint  NOT NULL,
    message     text    NOT NULL
);
CREATE INDEX spanfold_errors_group ON spanfold_errors (group_id, time_ns);
CREATE INDEX spanfold_errors_age ON spanfold_errors (arrived_at);
CREATE UNIQUE INDEX spanfold_errors_key ON spanfold_errors (error_key) WHERE error_key IS NOT NULL;

-- Readers find a service's instances and metrics by these. A B-tree would refuse a name of over 2,700 bytes.
CREATE INDEX spanfold_resources_service ON spanfold_resources USING hash (service_name);
CREATE INDEX spanfold_series_resource ON spanfold_series (resource_id);

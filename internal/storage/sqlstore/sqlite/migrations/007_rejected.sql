-- Spans, log records and data points that the database refused while it took other data.
-- otlp is an export request in protobuf with that one record, and size its length.
CREATE TABLE spanfold_rejected_records (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    arrived_at   INTEGER NOT NULL,
    size         INTEGER NOT NULL,
    signal       TEXT    NOT NULL,
    service_name TEXT,
    name         TEXT,
    trace_id     TEXT,
    cause        TEXT    NOT NULL,
    otlp         BLOB    NOT NULL
);
CREATE INDEX spanfold_rejected_records_age ON spanfold_rejected_records (arrived_at, size);

CREATE VIEW spanfold_rejected AS
SELECT id, strftime('%Y-%m-%dT%H:%M:%S.000000Z', arrived_at, 'unixepoch') AS time,
       signal, service_name, name, trace_id, cause, otlp
FROM spanfold_rejected_records;

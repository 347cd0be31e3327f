-- How the statistics of each base table are stored, as JSON.
CREATE TABLE spanfold_layouts (
    table_id INTEGER PRIMARY KEY,
    layout   TEXT NOT NULL
);

-- The chunks whose rows have changed since their statistics were computed.
CREATE TABLE spanfold_marks (
    chunk     INTEGER PRIMARY KEY,
    marked_at INTEGER NOT NULL
);

-- Retention finds the oldest records by these.
CREATE INDEX spanfold_traces_age ON spanfold_traces (created_at);
CREATE INDEX spanfold_logs_age ON spanfold_logs (arrived_at);
CREATE INDEX spanfold_points_age ON spanfold_points (arrived_at);
CREATE INDEX spanfold_resources_age ON spanfold_resources (used_at);
CREATE INDEX spanfold_scopes_age ON spanfold_scopes (used_at);
CREATE INDEX spanfold_attribute_sets_age ON spanfold_attribute_sets (used_at);
CREATE INDEX spanfold_series_age ON spanfold_series (used_at);

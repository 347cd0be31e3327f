-- Recording sessions. An empty tier stands for every tier. Stopping one moves ends_at.
CREATE TABLE spanfold_recordings (
    id           TEXT    PRIMARY KEY,
    application  TEXT    NOT NULL,
    tier         TEXT    NOT NULL,
    filter_value TEXT    NOT NULL,
    level        INTEGER NOT NULL,
    started_ns   INTEGER NOT NULL,
    ends_at      INTEGER NOT NULL,
    stopped      BOOLEAN NOT NULL
);
CREATE INDEX spanfold_recordings_age ON spanfold_recordings (ends_at);

-- The root spans that name a session.
CREATE TABLE spanfold_recorded (
    recording TEXT    NOT NULL,
    start_ns  INTEGER NOT NULL,
    trace     INTEGER NOT NULL,
    span_id   INTEGER NOT NULL,
    PRIMARY KEY (recording, start_ns, trace, span_id)
) WITHOUT ROWID;
CREATE INDEX spanfold_recorded_trace ON spanfold_recorded (trace);

-- Recording sessions. An empty tier stands for every tier. Stopping one moves ends_at.
CREATE TABLE spanfold_recordings (
    id           text    PRIMARY KEY,
    application  text    NOT NULL,
    tier         text    NOT NULL,
    filter_value text    NOT NULL,
    level        bigint  NOT NULL,
    started_ns   bigint  NOT NULL,
    ends_at      bigint  NOT NULL,
    stopped      boolean NOT NULL
);
CREATE INDEX spanfold_recordings_age ON spanfold_recordings (ends_at);

-- The root spans that name a session.
CREATE TABLE spanfold_recorded (
    recording text   NOT NULL,
    start_ns  bigint NOT NULL,
    trace     bigint NOT NULL,
    span_id   bigint NOT NULL,
    PRIMARY KEY (recording, start_ns, trace, span_id)
);
CREATE INDEX spanfold_recorded_trace ON spanfold_recorded (trace);

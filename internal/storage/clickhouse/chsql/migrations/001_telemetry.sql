{{/*
Each statement must be safe to repeat: several collectors may start at once, and one may die halfway.

The three tables of telemetry share these columns:
  minute      the record's own time in minutes since 1970, or 0 if it was sent without one
  period      the end of the period in which it arrived; retention drops whole periods
  writer      the id of the writer that inserted it
  precedence  2^63 less the writer's clock in microseconds, so that the first of two equal keys stays
  deleted     set for what no reader may see: a probe, or the loser of two spans with the same ids
Resources, scopes and common attributes are LowCardinality, which stores each once in a part.
*/}}
{{define "arrival_columns"}}
    period     UInt32 CODEC(ZSTD(1)),
    writer     UInt32 CODEC(ZSTD(1)),
    precedence UInt64 CODEC(ZSTD(1)),
    deleted    Bool,
    INDEX by_arrival precedence TYPE minmax GRANULARITY 4
{{end}}

{{define "origin_columns"}}
    service          LowCardinality(String) CODEC(ZSTD(1)),
    resource         LowCardinality(String) CODEC(ZSTD(1)),
    scope_name       LowCardinality(String) CODEC(ZSTD(1)),
    scope_version    LowCardinality(String) CODEC(ZSTD(1)),
    scope_attributes LowCardinality(String) CODEC(ZSTD(1)),
    origin_rest      LowCardinality(String) CODEC(ZSTD(1))
{{end}}

{{/* Merging is most of ClickHouse's work. With more parts in each merge, a record is rewritten less often. */}}
{{define "few_merges"}}min_parts_to_merge_at_once = {{.}}, auto_statistics_types = '', old_parts_lifetime = 60{{end}}

{{define "attribute_columns"}}
    own    String CODEC(ZSTD(1)),
    common LowCardinality(String) CODEC(ZSTD(1)),
    stack  LowCardinality(String) CODEC(ZSTD(1))
{{end}}

CREATE TABLE IF NOT EXISTS {{db}}.spanfold_spans (
    minute         UInt32 CODEC(ZSTD(1)),
    trace_id       FixedString(16) CODEC(ZSTD(1)),
    span_id        FixedString(8) CODEC(NONE),
    parent_id      FixedString(8) CODEC(ZSTD(1)),
    name           LowCardinality(String) CODEC(ZSTD(1)),
    kind           Int32 CODEC(ZSTD(1)),
    status         Int32 CODEC(ZSTD(1)),
    flags          UInt32 CODEC(ZSTD(1)),
    start_time     DateTime64(9, 'UTC') CODEC(Delta, ZSTD(1)),
    duration       Int64 CODEC(ZSTD(1)),
    status_message String CODEC(ZSTD(1)),
    trace_state    String CODEC(ZSTD(1)),
    events         String CODEC(ZSTD(1)),
    links          String CODEC(ZSTD(1)),
    exact          String CODEC(ZSTD(1)),
    {{template "attribute_columns"}},
    {{template "origin_columns"}},
    {{template "arrival_columns"}},
    INDEX by_time start_time TYPE minmax GRANULARITY 1,
    INDEX by_trace lower(hex(trace_id)) TYPE bloom_filter(0.001) GRANULARITY 1,
    INDEX by_value own TYPE tokenbf_v1(16384, 4, 0) GRANULARITY 1
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_spans" "precedence"}}
PARTITION BY period ORDER BY (minute, trace_id, span_id) SETTINGS {{template "few_merges" 16}};

{{/* id is the same for a repeat, and otherwise unique. words is empty for a body in ASCII, whose words ClickHouse finds itself. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_logs (
    minute          UInt32 CODEC(ZSTD(1)),
    id              UInt64 CODEC(Delta, ZSTD(1)),
    time            DateTime64(9, 'UTC') CODEC(Delta, ZSTD(1)),
    time_ns         Int64 CODEC(Delta, ZSTD(1)),
    observed_ns     Int64 CODEC(Delta, ZSTD(1)),
    trace_id        FixedString(16) CODEC(ZSTD(1)),
    span_id         FixedString(8) CODEC(ZSTD(1)),
    severity        LowCardinality(String) CODEC(ZSTD(1)),
    severity_text   LowCardinality(String) CODEC(ZSTD(1)),
    severity_number Int32 CODEC(ZSTD(1)),
    event_name      LowCardinality(String) CODEC(ZSTD(1)),
    flags           UInt32 CODEC(ZSTD(1)),
    has_body        Bool,
    body            String CODEC(ZSTD(1)),
    words           String CODEC(ZSTD(1)),
    is_error        Bool,
    {{template "attribute_columns"}},
    {{template "origin_columns"}},
    {{template "arrival_columns"}},
    INDEX by_time time TYPE minmax GRANULARITY 1,
    INDEX by_trace lower(hex(trace_id)) TYPE bloom_filter(0.001) GRANULARITY 1,
    INDEX by_word lower(if(empty(words), body, words)) TYPE tokenbf_v1(32768, 4, 0) GRANULARITY 1
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_logs" "precedence"}}
PARTITION BY period ORDER BY (minute, id) SETTINGS {{template "few_merges" 16}};

CREATE TABLE IF NOT EXISTS {{db}}.spanfold_points (
    series       Int64 CODEC(ZSTD(1)),
    id           UInt64 CODEC(Delta, ZSTD(1)),
    time         DateTime64(9, 'UTC') CODEC(Delta, ZSTD(1)),
    start_ns     Int64 CODEC(Delta, ZSTD(1)),
    name         LowCardinality(String) CODEC(ZSTD(1)),
    type         LowCardinality(String) CODEC(ZSTD(1)),
    description  LowCardinality(String) CODEC(ZSTD(1)),
    unit         LowCardinality(String) CODEC(ZSTD(1)),
    temporality  LowCardinality(String) CODEC(ZSTD(1)),
    monotonic    Nullable(Bool),
    attributes   LowCardinality(String) CODEC(ZSTD(1)),
    metadata     LowCardinality(String) CODEC(ZSTD(1)),
    int_value    Nullable(Int64) CODEC(ZSTD(1)),
    double_value Nullable(Float64) CODEC(ZSTD(1)),
    count        Nullable(Int64) CODEC(ZSTD(1)),
    data         String CODEC(ZSTD(1)),
    {{template "origin_columns"}},
    {{template "arrival_columns"}},
    INDEX by_time time TYPE minmax GRANULARITY 1
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_points" "precedence"}}
PARTITION BY period ORDER BY (service, name, series, time, id) SETTINGS {{template "few_merges" 16}};

{{/* The reports of errors. Those of a trace are folded from it and versioned like its rows. A duplicate is deleted. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_errors (
    minute     UInt32 CODEC(ZSTD(1)),
    key        FixedString(16),
    time       DateTime64(9, 'UTC') CODEC(Delta, ZSTD(1)),
    group_id   UInt64 CODEC(ZSTD(1)),
    service    LowCardinality(String) CODEC(ZSTD(1)),
    type       LowCardinality(String) CODEC(ZSTD(1)),
    pattern    LowCardinality(String) CODEC(ZSTD(1)),
    message    String CODEC(ZSTD(1)),
    trace_id   FixedString(16),
    span_id    FixedString(8),
    request_id FixedString(8),
    resource   LowCardinality(String) CODEC(ZSTD(1)),
    stack      LowCardinality(String) CODEC(ZSTD(1)),
    period     UInt32 CODEC(ZSTD(1)),
    version    UInt64 CODEC(ZSTD(1)),
    deleted    Bool,
    INDEX by_time time TYPE minmax GRANULARITY 1
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_errors" "version"}}
PARTITION BY period ORDER BY (minute, key);

{{/* The resources in use, each noted again every few minutes, so that listing services reads no telemetry. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_resources (
    id         Int64,
    service    String,
    attributes String CODEC(ZSTD(1)),
    used_at    Int64,
    period     UInt32
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_resources" "used_at"}}
PARTITION BY period ORDER BY id;

{{/* A note says that a writer has folded some spans or errors of a trace, and in which minutes they lie.
     lifetime is the same for as long as the trace stays in that writer's cache, and 0 if the rows must be folded again. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_notes (
    trace_id FixedString(16) CODEC(NONE),
    lifetime UInt32 CODEC(ZSTD(1)),
    minutes  Array(UInt32) CODEC(ZSTD(1)),
    writer   UInt32 CODEC(ZSTD(1)),
    stamp    Int64 CODEC(ZSTD(1)),
    period   UInt32 CODEC(ZSTD(1)),
    noted_at DateTime DEFAULT now() CODEC(ZSTD(1)),
    INDEX by_stamp stamp TYPE minmax GRANULARITY 1024
) ENGINE = {{engine "MergeTree" "spanfold_notes"}}
PARTITION BY (period, toYear(noted_at)) ORDER BY trace_id SETTINGS index_granularity = 512, {{template "few_merges" 6}};

{{/* Each writer's heartbeat. All that it inserted before the stamp settled_until has its rows. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_writers (
    writer        UInt32,
    settled_until Int64,
    state         Enum8('running' = 0, 'adopted' = 1, 'ended' = 2),
    seen_at       DateTime64(6, 'UTC')
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_writers" "seen_at"}}
ORDER BY writer TTL toDateTime(seen_at) + INTERVAL 30 DAY DELETE WHERE state = 'ended'
SETTINGS old_parts_lifetime = 10;

{{/* The summary of a table's bucket holds while summarized is not before changed. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_marks (
    table_id   Int64,
    bucket     UInt32,
    changed    SimpleAggregateFunction(max, Int64) DEFAULT toUnixTimestamp64Micro(now64(6)),
    summarized SimpleAggregateFunction(max, Int64)
) ENGINE = {{engine "AggregatingMergeTree" "spanfold_marks"}}
ORDER BY (table_id, bucket) SETTINGS old_parts_lifetime = 10;

{{/* The periods up to the greatest horizon count as deleted, and their statistics no longer change. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_horizon (
    horizon UInt32,
    set_at  DateTime DEFAULT now()
) ENGINE = {{engine "MergeTree" "spanfold_horizon"}}
ORDER BY horizon;

{{/* The catalog: what readers need to know of the log definitions. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_columns (
    table_id Int64, column_key String, ordinal Int64,
    pool String, table_name String, detail Bool,
    name String, position Int64, type String, storage String, unit_ns Int64, length Int64, take String,
    standard Bool, dimension Bool,
    measure Bool, measure_count Bool, measure_min Bool, measure_max Bool, measure_percentiles Bool,
    format String, shown_as String, parent String, categories String, anonymized Bool, defined Bool,
    defined_at DateTime64(6, 'UTC') DEFAULT now64(6)
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_columns" "defined_at"}}
ORDER BY (table_id, column_key);

{{/* Recording sessions. Stopping one adds a row. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_recordings (
    id String, application String, tier String, filter_value String, level UInt8,
    started_ns Int64, ends_at Int64, stopped Bool
) ENGINE = {{engine "MergeTree" "spanfold_recordings"}}
ORDER BY id;

{{/* The root spans that name a session. */}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_recorded (
    recording String, start_ns Int64, trace_id FixedString(16), span_id FixedString(8),
    service String, name String, duration Int64, failed Bool, period UInt32
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_recorded"}}
PARTITION BY period ORDER BY (recording, start_ns, trace_id, span_id);

CREATE TABLE IF NOT EXISTS {{db}}.spanfold_rejected_records (
    id Int64, signal String, service String, name String, trace_id String, cause String, otlp String CODEC(ZSTD(1)),
    period UInt32, deleted UInt8
) ENGINE = {{engine "ReplacingMergeTree" "spanfold_rejected_records" "deleted"}}
PARTITION BY period ORDER BY id;

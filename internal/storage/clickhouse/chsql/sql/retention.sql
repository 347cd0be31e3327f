{{/* Partitions are named by the end of their period, or for a summary of requests by its month. */}}
{{define "select_partitions"}}
SELECT DISTINCT table, partition_id, toUInt32OrZero(splitByChar('-', partition_id)[1]) AS period
FROM system.parts WHERE active AND database = {{text .Database}} AND startsWith(table, 'spanfold_') AND partition_id != 'all'
ORDER BY period, table
{{end}}

{{/* settled is the horizon that every query under way has seen. */}}
{{define "select_horizon"}}
SELECT max(horizon) AS latest, maxIf(horizon, set_at <= now() - {{.Grace.Seconds}}) AS settled FROM {{db}}.spanfold_horizon
{{end}}

{{define "insert_horizon"}}INSERT INTO {{db}}.spanfold_horizon (horizon) SELECT {{.Horizon}}{{end}}

{{define "drop_partition"}}
ALTER TABLE {{db}}.{{quote .Table}} DROP PARTITION ID {{text .ID}} SETTINGS max_partition_size_to_drop = 0
{{end}}

{{define "select_expired_recordings"}}SELECT DISTINCT id FROM {{db}}.spanfold_recordings WHERE ends_at <= {{.Before}}{{end}}
{{define "delete_recordings"}}
ALTER TABLE {{db}}.spanfold_recordings DELETE WHERE id IN ({{range $i, $id := .IDs}}{{if $i}}, {{end}}{{text .}}{{end}})
{{end}}

{{define "kept_rejected"}}FROM {{db}}.spanfold_rejected_records FINAL WHERE deleted = 0{{end}}
{{define "select_rejected"}}SELECT * {{template "kept_rejected"}} AND id > {{.After}} ORDER BY id LIMIT {{.Limit}}{{end}}

{{define "delete_rejected"}}
INSERT INTO {{db}}.spanfold_rejected_records (id, period, deleted) SELECT id, period, 1 {{template "kept_rejected"}} AND id {{.Operator}} {{.ID}}
{{end}}

{{/* The newest record that is past a limit, or 0. */}}
{{define "select_rejected_past_limit"}}
SELECT max(id) FROM (SELECT id, count() OVER newer AS records, sum(length(otlp)) OVER newer AS bytes {{template "kept_rejected"}}
                     WINDOW newer AS (ORDER BY id DESC))
WHERE records > {{.MaxRecords}} OR bytes > {{.MaxBytes}}
{{end}}

{{define "select_state"}}
SELECT toInt64(sum(bytes)), minIf(period, period > 0), max(period), minIf(settled_until, settled_until > 0), toInt64(sum(rejected)) FROM {{allShards}}
    SELECT bytes_on_disk AS bytes, if(table IN ('spanfold_spans', 'spanfold_logs', 'spanfold_points'), toUInt32OrZero(partition_id), 0) AS period,
           toInt64(0) AS settled_until, toUInt64(0) AS rejected
    FROM system.parts WHERE active AND database = {{text .Database}} AND startsWith(table, 'spanfold_')
    UNION ALL SELECT 0, 0, settled_until, 0 FROM {{db}}.spanfold_writers FINAL WHERE state = 'running'
    UNION ALL SELECT 0, 0, 0, count() {{template "kept_rejected"}}
{{endShards}}
{{end}}

{{/* When the first record of the period .Oldest arrived, and the last of .Newest, as precedences. An earlier arrival has a higher one. */}}
{{define "select_arrivals"}}
SELECT count(), max(precedence), min(precedence) FROM {{allShards}}
    {{- range $i, $table := list "spans" "logs" "points"}}{{if $i}} UNION ALL{{end}}
    (SELECT precedence FROM {{db}}.spanfold_{{$table}} WHERE period = {{$.Oldest}} ORDER BY precedence DESC LIMIT 1) UNION ALL
    (SELECT precedence FROM {{db}}.spanfold_{{$table}} WHERE period = {{$.Newest}} ORDER BY precedence LIMIT 1)
    {{- end}}
{{endShards}}
{{end}}

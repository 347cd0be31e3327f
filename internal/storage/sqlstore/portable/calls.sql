{{/* The calls in the rows of the built-in table. The data is its *rollup.Layout, and record/calls.go has the form of spanfold_calls. */}}

{{define "add_calls_column"}}ALTER TABLE spanfold_rows_{{.Table}} ADD COLUMN spanfold_calls {{sqlType "blob"}}{{end}}

{{/* A chunk with a mark is read from its rows, as in the statistics of a pool. The dialect's live_calls
     gives those rows once for each call, with the call's record in `call`. */}}
{{define "calls_statistics"}}
SELECT bucket, service_name, environment, request_name, type, nullif(callee, '') AS callee, nullif(statement, '') AS statement,
       CAST(sum(count) AS BIGINT) AS count, sum(weighted_count) AS weighted_count, CAST(sum(failed) AS BIGINT) AS failed,
       sum(duration_ms_sum) AS duration_ms_sum, max(duration_ms_max) AS duration_ms_max
FROM (
    SELECT bucket, service_name, environment, request_name, type, callee, statement,
           count, weighted_count, failed, duration_ms_sum, duration_ms_max
    FROM spanfold_calls WHERE {{template "is_clean"}}
    UNION ALL
    SELECT bucket, service_name, environment, request_name, type, callee, statement,
           flagged / 10, flagged / 10 * weight, flagged / 10 * (flagged % 10), ms, ms / (flagged / 10)
    FROM (
        SELECT {{template "bucket"}} AS bucket, r.service_name, r.environment, r.request_name, r.weight, k.type, k.callee, k.statement,
               CAST({{template "decimal" "17, 8"}} AS DOUBLE PRECISION) / 1000000 AS ms, {{template "decimal" "25, 3"}} AS flagged
        FROM ({{template "live_calls" .}}) r JOIN spanfold_call_keys k ON k.id = substr(r.call, 1, 8)
    ) live
) parts
GROUP BY 1, 2, 3, 4, 5, 6, 7
{{- end}}

{{/* For rows from before they had calls. The data has the table's ID. */}}
{{define "backfill_calls"}}
UPDATE spanfold_rows_{{.ID}} SET spanfold_calls = $3 WHERE spanfold_trace = $1 AND request_id = $2 AND spanfold_calls IS NULL
{{end}}
{{define "backfill_rest"}}
UPDATE spanfold_rows_{{.ID}} SET spanfold_calls = $3 WHERE spanfold_trace BETWEEN $1 AND $2 AND spanfold_calls IS NULL
{{end}}

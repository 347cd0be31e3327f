{{/* Retention keeps a trace while it gets spans, so the first ones by created_at may not be due yet.
     A mark at 0 asks for new statistics after a change of the definitions, and has no age. */}}
{{define "select_state"}}
SELECT {{template "database_size"}},
    (SELECT coalesce(min(arrival), 0) FROM (
        SELECT min(arrived_at) AS arrival FROM (SELECT arrived_at FROM spanfold_traces ORDER BY created_at LIMIT 100) t
        UNION ALL SELECT min(arrived_at) FROM spanfold_logs
        UNION ALL SELECT min(arrived_at) FROM spanfold_points) oldest),
    (SELECT coalesce(max(arrival), 0) FROM (
        SELECT max(created_at) AS arrival FROM spanfold_traces
        UNION ALL SELECT max(arrived_at) FROM spanfold_logs
        UNION ALL SELECT max(arrived_at) FROM spanfold_points) newest),
    (SELECT coalesce(min(marked_at), 0) FROM spanfold_marks WHERE marked_at > 0),
    (SELECT count(*) FROM spanfold_rejected_records)
{{end}}

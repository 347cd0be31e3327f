{{/* What the templates in portable/read leave to SQLite. */}}

{{/* A time.Time to compare with a column of times, which holds text. */}}
{{define "time"}}{{bind .}}{{end}}

{{/* The function that finds a text in another. */}}
{{define "position"}}instr{{end}}

{{/* Joins each error group g with its newest error in the range, l. */}}
{{define "join_latest_error"}}
CROSS JOIN spanfold_errors l ON l.rowid = (SELECT e.rowid {{template "errors_of_group" .}} ORDER BY e.time_ns DESC LIMIT 1)
{{end}}

{{/* Ends the conditions of select_points, and puts the newest first. The index has a series' points
     in the order of their arrival, so the search skips what arrived long before the range. */}}
{{define "newest_points"}}
AND id >= (SELECT id FROM spanfold_points WHERE arrived_at >= {{bind .UsedSince}} ORDER BY arrived_at LIMIT 1)
ORDER BY id DESC
{{end}}

{{/* CROSS JOIN fixes the order of the loops. Without INDEXED BY, a filter could have SQLite choose the index on the time. */}}
{{define "in_key_ranges"}}
(VALUES {{.Keys.Values}}) k CROSS JOIN {{.Table}} r {{with .Index}}INDEXED BY {{.}}{{end}} ON r.{{.Key}} >= k.column1 AND r.{{.Key}} < k.column2
{{end}}

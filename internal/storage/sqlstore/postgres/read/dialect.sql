{{/* What the templates in portable/read leave to PostgreSQL. */}}

{{/* A time.Time to compare with a column of times. */}}
{{define "time"}}{{bind .}}::text::timestamptz{{end}}

{{/* The function that finds a text in another. */}}
{{define "position"}}strpos{{end}}

{{/* Joins each error group g with its newest error in the range, l. */}}
{{define "join_latest_error"}}
CROSS JOIN LATERAL (SELECT e.* {{template "errors_of_group" .}} ORDER BY e.time_ns DESC LIMIT 1) l
{{end}}

{{/* Ends the conditions of select_points, and puts the newest first. */}}
{{define "newest_points"}}ORDER BY time_ns DESC{{end}}

{{/* In SQL_ASCII substr counts bytes, and the server refuses to send half a character. So the reader cuts the whole text. */}}
{{define "characters"}}CASE current_setting('server_encoding') WHEN 'SQL_ASCII' THEN 1073741823 ELSE {{.}} END{{end}}

{{/* OFFSET 0 keeps the planner to one index scan for each range. */}}
{{define "in_key_ranges"}}
(VALUES {{.Keys.Values}}) k CROSS JOIN LATERAL (SELECT * FROM {{.Table}} WHERE {{.Key}} >= k.column1 AND {{.Key}} < k.column2 OFFSET 0) r
{{end}}

{{/* What the templates in portable/read leave to PostgreSQL. */}}

{{/* A time.Time to compare with a column of times. */}}
{{define "time"}}{{bind .}}::text::timestamptz{{end}}

{{/* The whole seconds since 1970 of the named column of times. */}}
{{define "seconds"}}floor(date_part('epoch', {{.}}))::bigint{{end}}

{{/* The same for the column bucket, which has no fraction. */}}
{{define "bucket_seconds"}}date_part('epoch', bucket)::bigint{{end}}

{{/* The function that finds a text in another. */}}
{{define "position"}}strpos{{end}}

{{/* The sum of the named column. */}}
{{define "sum"}}sum({{quote .}}){{end}}

{{/* Joins each error group g with its newest error in the range, l. */}}
{{define "join_latest_error"}}
CROSS JOIN LATERAL (SELECT e.* {{template "errors_of_group" .}} ORDER BY e.time_ns DESC LIMIT 1) l
{{end}}

{{/* Ends the conditions of select_points, and puts the newest first. */}}
{{define "newest_points"}}ORDER BY time_ns DESC{{end}}

{{/* In SQL_ASCII substr counts bytes, and the server refuses to send half a character. So the reader cuts the whole text. */}}
{{define "characters"}}CASE current_setting('server_encoding') WHEN 'SQL_ASCII' THEN 1073741823 ELSE {{.}} END{{end}}

{{/* What package index reads. .Marks names the table of marks. */}}

{{define "select_changed_chunks"}}SELECT DISTINCT chunk FROM {{.Marks}}{{end}}

{{define "select_bounds"}}
SELECT chunk, parts FROM spanfold_bounds
WHERE table_id = {{.Table}} AND name = {{bind .Name}} AND latest >= {{.Range.From.UnixMicro}} AND earliest <= {{.Range.To.UnixMicro}}
{{end}}

{{define "select_postings"}}
SELECT r.id, r.postings FROM {{template "in_key_ranges" .Source}}
{{end}}

{{/* The chunks that have rows in a range, found by the index on the time. */}}
{{define "select_row_chunks"}}
SELECT DISTINCT spanfold_trace / {{chunkSize}} FROM spanfold_rows_{{.Table}} r WHERE {{template "starts_within" .Range}}
{{end}}

{{define "select_log_chunks"}}
SELECT DISTINCT id / {{chunkSize}} FROM spanfold_logs
WHERE time >= {{template "time" .Range.From}} AND time <= {{template "time" .Range.To}}
{{end}}

{{/* The stored summaries of .Table with .Chunks chunks each. .Blob names the column, and .LeftOut lists the first chunks of blocks to skip. */}}
{{define "select_summaries"}}
SELECT chunk, bucket, {{.Blob}} FROM spanfold_summaries
WHERE table_id = {{.Table}} AND chunks = {{.Chunks}} AND {{template "bucket_within" .Range}}
{{- with .LeftOut}} AND chunk / {{$.BlockChunks}} * {{$.BlockChunks}} NOT IN ({{keys .}}){{end}}
{{end}}

{{define "select_archived_summaries"}}
SELECT bucket, requests FROM spanfold_archived_summaries WHERE table_id = {{.Table}} AND {{template "bucket_within" .Range}}
{{end}}

{{define "bucket_within"}}bucket >= {{.From.Unix}} AND bucket < {{.To.Unix}}{{end}}

{{define "select_has_archive"}}
SELECT EXISTS (SELECT 1 FROM spanfold_archive_{{.Table}}
               WHERE bucket >= {{template "time" .Range.From}} AND bucket < {{template "time" .Range.To}})
{{end}}

{{/* The groups that were archived before there were summaries. .Layout is a *rollup.Layout. */}}
{{define "select_early_groups"}}
SELECT bucket{{range .Layout.Dimensions}}, {{.Field}}{{end}}{{range .Layout.Totals}}, {{.Field}}{{end}}
FROM spanfold_archive_{{.Layout.Table}}
WHERE bucket >= {{template "time" .Range.From}} AND bucket < {{template "time" .Range.To}} AND archived_at + 0 <= {{.Layout.EarlyUntil}}
{{end}}

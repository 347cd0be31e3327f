{{/* Templates for a definition's table. The data is a *schema.Table; its columns leave out trace_id,
     which the view takes from spanfold_traces. */}}

{{define "key"}}spanfold_trace, request_id{{if .Detail}}, span_id, occurrence{{end}}{{end}}

{{define "create_table"}}
CREATE TABLE spanfold_rows_{{.ID}} (
    spanfold_trace bigint NOT NULL,
    spanfold_spans bigint NOT NULL
    {{- range .Columns}}, {{quote .Name}} {{sqlType .Storage}}{{end}},
    PRIMARY KEY ({{template "key" .}})
);
CREATE INDEX spanfold_rows_{{.ID}}_time ON spanfold_rows_{{.ID}} (start_time);
{{end}}

{{define "add_columns"}}
{{range .Added}}ALTER TABLE spanfold_rows_{{$.ID}} ADD COLUMN {{quote .Name}} {{sqlType .Storage}};{{end}}
{{end}}

{{/* New columns come last, so the view is replaced in place and keeps its grants and the views on it. */}}
{{define "create_view"}}
CREATE {{if gt (len .Visible) (len .Added)}}OR REPLACE {{end}}VIEW {{quote .Name}} AS
SELECT t.trace_id{{range .Visible}}, r.{{quote .}}{{end}}
FROM spanfold_rows_{{.ID}} r JOIN spanfold_traces t ON t.id = r.spanfold_trace;
{{end}}

{{/* For the rows of a new trace, which can meet no stored row. */}}
{{define "add"}}
COPY spanfold_rows_{{.ID}} (spanfold_trace, spanfold_spans{{range .Columns}}, {{quote .Name}}{{end}}) FROM STDIN
{{end}}

{{define "upsert"}}
INSERT INTO spanfold_rows_{{.ID}} AS r (spanfold_trace, spanfold_spans{{range .Columns}}, {{quote .Name}}{{end}})
SELECT unnest($1::bigint[]), unnest($2::bigint[])
{{- range $i, $c := .Columns}}, unnest(${{add $i 3}}::
    {{- if eq (sqlType .Storage) "timestamptz"}}text[])::timestamptz{{else}}{{sqlType .Storage}}[]){{end}}
{{- end}}
ON CONFLICT ({{template "key" .}}) DO UPDATE SET spanfold_spans = excluded.spanfold_spans
{{- range .Columns}}{{if ne .Name "request_id"}}, {{quote .Name}} = excluded.{{quote .Name}}{{end}}{{end}}
WHERE excluded.spanfold_spans >= r.spanfold_spans;
{{end}}

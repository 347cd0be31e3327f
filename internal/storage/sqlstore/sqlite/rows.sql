{{/* Templates for a definition's table. The data is a *schema.Table; its columns leave out trace_id,
     which the view takes from spanfold_traces. */}}

{{define "key"}}spanfold_trace, request_id{{if .Detail}}, span_id, occurrence{{end}}{{end}}

{{define "create_table"}}
CREATE TABLE spanfold_rows_{{.ID}} (
    spanfold_trace INTEGER NOT NULL,
    spanfold_spans INTEGER NOT NULL
    {{- range .Columns}}, {{quote .Name}} {{sqlType .Storage}}{{end}}
);
CREATE UNIQUE INDEX spanfold_rows_{{.ID}}_key ON spanfold_rows_{{.ID}} ({{template "key" .}});
CREATE INDEX spanfold_rows_{{.ID}}_time ON spanfold_rows_{{.ID}} (start_time);
{{end}}

{{define "add_columns"}}
{{range .Added}}ALTER TABLE spanfold_rows_{{$.ID}} ADD COLUMN {{quote .Name}} {{sqlType .Storage}};{{end}}
DROP VIEW IF EXISTS {{quote .Name}};
{{end}}

{{define "create_view"}}
CREATE VIEW {{quote .Name}} AS
SELECT t.trace_id{{range .Visible}}, r.{{quote .}}{{end}}
FROM spanfold_rows_{{.ID}} r JOIN spanfold_traces t ON t.id = r.spanfold_trace;
{{end}}

{{define "add"}}{{template "upsert" .}}{{end}}

{{define "upsert"}}
INSERT OR FAIL INTO spanfold_rows_{{.ID}} (spanfold_trace, spanfold_spans{{range .Columns}}, {{quote .Name}}{{end}})
VALUES (...) ON CONFLICT ({{template "key" .}}) DO UPDATE SET spanfold_spans = excluded.spanfold_spans
{{- range .Columns}}{{if ne .Name "request_id"}}, {{quote .Name}} = excluded.{{quote .Name}}{{end}}{{end}}
WHERE excluded.spanfold_spans >= spanfold_spans;
{{end}}

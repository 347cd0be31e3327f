{{/* The data is the number of migrations applied. */}}
{{define "set_schema_version"}}UPDATE spanfold_schema SET version = {{.}}{{end}}

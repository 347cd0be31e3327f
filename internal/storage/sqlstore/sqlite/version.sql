{{/* The data is the number of migrations applied. The application id is "SpFd". */}}
{{define "set_schema_version"}}PRAGMA application_id = 0x53704664; PRAGMA user_version = {{.}}{{end}}

{{/* The errors e of the group g, from .From up to .To in nanoseconds. */}}
{{define "errors_of_group"}}
FROM spanfold_errors e WHERE e.group_id = g.id AND e.time_ns >= {{bind .From}} AND e.time_ns < {{bind .To}}
{{end}}

{{define "error_group_columns"}}
g.id, g.service_name, g.type, g.pattern, (SELECT count(*) {{template "errors_of_group" .}}),
(SELECT min(time_ns) FROM spanfold_errors WHERE group_id = g.id),
(SELECT max(time_ns) FROM spanfold_errors WHERE group_id = g.id)
{{end}}

{{/* Whether a group has an error is asked with max and not with EXISTS, for which PostgreSQL would
     scan the table in the hope of an early match. */}}
{{define "select_error_groups"}}
SELECT {{template "error_group_columns" .}}
FROM (SELECT * FROM spanfold_error_groups g
      WHERE used_at >= {{bind .UsedSince}}{{with .Service}} AND service_name = {{bind .}}{{end}}
        AND (SELECT max(e.time_ns) {{template "errors_of_group" .}}) IS NOT NULL
        AND (lower(type || ' ' || pattern) LIKE lower({{bind .Like}}) ESCAPE '\'
             OR (SELECT 1 {{template "errors_of_group" .}} AND lower(e.message) LIKE lower({{bind .Like}}) ESCAPE '\'
                 ORDER BY e.time_ns DESC LIMIT 1) IS NOT NULL)
      ORDER BY used_at DESC LIMIT {{.Limit}}) g
ORDER BY g.id
{{end}}

{{define "select_error_group"}}
SELECT {{template "error_group_columns" .}}
FROM spanfold_error_groups g
WHERE id = {{bind .Group}} AND (SELECT max(time_ns) FROM spanfold_errors WHERE group_id = g.id) IS NOT NULL
{{end}}

{{/* A table g of some groups' ids, each with its place in the list. The least bigint is a literal only as text. */}}
{{define "listed_groups"}}
g (place, id) AS (VALUES {{range $place, $id := .}}{{if $place}}, {{end}}({{$place}}, CAST('{{$id}}' AS BIGINT)){{end}})
{{end}}

{{/* Each part of each group is counted in the index, which spares sorting the errors. */}}
{{define "select_error_trends"}}
WITH {{template "listed_groups" .Groups}},
p (part, first_ns, end_ns) AS (VALUES {{range $i, $part := .Parts}}{{if $i}}, {{end}}({{$i}}, {{.From}}, {{.To}}){{end}})
SELECT g.place, p.part, (SELECT count(*) FROM spanfold_errors WHERE group_id = g.id AND time_ns >= p.first_ns AND time_ns < p.end_ns)
FROM g CROSS JOIN p
{{end}}

{{define "select_latest_errors"}}
WITH {{template "listed_groups" .Groups}}
SELECT g.place, l.time_ns, l.message, coalesce(l.trace_id, ''), coalesce(l.span_id, '')
FROM g {{template "join_latest_error" .}}
{{end}}

{{define "select_occurrences"}}
SELECT e.time_ns, e.message, coalesce(e.trace_id, ''), coalesce(e.span_id, ''), r.attributes, k.attributes
FROM (SELECT * FROM spanfold_errors WHERE group_id = {{bind .Group}} AND time_ns >= {{bind .From}} AND time_ns < {{bind .To}}
      ORDER BY time_ns DESC LIMIT {{.Limit}}) e
LEFT JOIN spanfold_resources r ON r.id = e.resource_id
LEFT JOIN spanfold_attribute_sets k ON k.id = e.stack_id
ORDER BY e.time_ns DESC
{{end}}

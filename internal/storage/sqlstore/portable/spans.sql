-- name: select_span_page
SELECT t.trace_id, s.resource_id, s.scope_id, s.span_id, coalesce(s.parent_span_id, 0), s.name, s.kind, s.start_ns,
       s.duration_ns, s.status, s.status_message, s.flags, s.trace_state, s.attributes, a.attributes, k.attributes,
       s.events, s.links, s.exact
FROM spanfold_span_records s
JOIN spanfold_traces t ON t.id = s.trace
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
WHERE s.trace = $1 AND s.span_id >= $2 ORDER BY s.span_id LIMIT $3;

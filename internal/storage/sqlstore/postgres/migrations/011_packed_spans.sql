-- SQLite's migration of this number explains these.
CREATE TABLE spanfold_span_shapes (
    id          bigint PRIMARY KEY,
    used_at     bigint NOT NULL,
    resource_id bigint NOT NULL,
    scope_id    bigint NOT NULL,
    common_id   bigint,
    stack_id    bigint,
    name        text   NOT NULL,
    kind        bigint NOT NULL,
    status      bigint NOT NULL,
    flags       bigint NOT NULL,
    trace_state text
);
CREATE INDEX spanfold_span_shapes_age ON spanfold_span_shapes (used_at);

ALTER TABLE spanfold_spans ADD COLUMN shape_id bigint,
    ALTER resource_id DROP NOT NULL, ALTER scope_id DROP NOT NULL, ALTER name DROP NOT NULL,
    ALTER kind DROP NOT NULL, ALTER status DROP NOT NULL, ALTER flags DROP NOT NULL;

CREATE VIEW spanfold_span_records AS
SELECT s.trace, s.span_id, s.parent_span_id,
       coalesce(h.resource_id, s.resource_id) AS resource_id, coalesce(h.scope_id, s.scope_id) AS scope_id,
       coalesce(h.common_id, s.common_id) AS common_id, coalesce(h.stack_id, s.stack_id) AS stack_id,
       coalesce(h.name, s.name) AS name, coalesce(h.kind, s.kind) AS kind, s.start_ns, s.duration_ns,
       coalesce(h.status, s.status) AS status, s.status_message, coalesce(h.flags, s.flags) AS flags,
       coalesce(h.trace_state, s.trace_state) AS trace_state, s.attributes, s.events, s.links, s.exact
FROM spanfold_spans s
LEFT JOIN spanfold_span_shapes h ON h.id = s.shape_id;

CREATE OR REPLACE VIEW spans AS
SELECT t.trace_id,
       lpad(to_hex(s.span_id), 16, '0') AS span_id,
       lpad(to_hex(s.parent_span_id), 16, '0') AS parent_span_id,
       r.service_name,
       s.name,
       CASE s.kind WHEN 1 THEN 'internal' WHEN 2 THEN 'server' WHEN 3 THEN 'client'
                   WHEN 4 THEN 'producer' WHEN 5 THEN 'consumer' ELSE 'unspecified' END AS kind,
       spanfold_time(s.start_ns) AS start_time,
       greatest(s.duration_ns, 0) AS duration_ns,
       CASE s.status WHEN 1 THEN 'ok' WHEN 2 THEN 'error' ELSE 'unset' END AS status,
       replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(s.attributes,
           chr(2), '"elastic.transaction_id":"'),
           chr(3), '"db.query.text":"'),
           chr(4), '"url.full":"http'),
           chr(5), '"url.path":"/'),
           chr(6), '"http.request.header.'),
           chr(7), '"http.response.header.content-length":["'),
           chr(8), '"http.response.'),
           chr(11), '"labels.'),
           chr(12), '"user_agent.original":"'),
           chr(14), '"client.address":"'),
           chr(15), '"user.id":"'),
           chr(16), '"elastic.'),
           chr(17), '"network.peer.'),
           chr(1), '"elastic.transaction_id":"' || lpad(to_hex(coalesce(s.parent_span_id, 0)), 16, '0') || '"')::jsonb
           || coalesce(a.attributes, '{}')::jsonb || coalesce(k.attributes, '{}')::jsonb AS attributes,
       s.status_message,
       coalesce(s.events, '[]')::jsonb AS events,
       coalesce(s.links, '[]')::jsonb AS links,
       s.trace_state,
       s.flags,
       s.start_ns AS start_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes::jsonb AS scope_attributes,
       r.attributes::jsonb AS resource_attributes
FROM spanfold_span_records s
JOIN spanfold_traces t ON t.id = s.trace
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
LEFT JOIN spanfold_resources r ON r.id = s.resource_id
LEFT JOIN spanfold_scopes c ON c.id = s.scope_id;

-- Spans take fewer bytes from here on, in the two ways of package packing. Earlier ones stay as they are.

-- A shared record. A span with a shape_id has 0, '' or NULL in its own columns of these names.
CREATE TABLE spanfold_span_shapes (
    id          INTEGER PRIMARY KEY,
    used_at     INTEGER NOT NULL,
    resource_id INTEGER NOT NULL,
    scope_id    INTEGER NOT NULL,
    common_id   INTEGER,
    stack_id    INTEGER,
    name        TEXT    NOT NULL,
    kind        INTEGER NOT NULL,
    status      INTEGER NOT NULL,
    flags       INTEGER NOT NULL,
    trace_state TEXT
);
CREATE INDEX spanfold_span_shapes_age ON spanfold_span_shapes (used_at);

ALTER TABLE spanfold_spans ADD COLUMN shape_id INTEGER;

-- The spans with their shapes filled in. Their attributes are still abbreviated.
CREATE VIEW spanfold_span_records AS
SELECT s.trace, s.span_id, s.parent_span_id,
       coalesce(h.resource_id, s.resource_id) AS resource_id, coalesce(h.scope_id, s.scope_id) AS scope_id,
       coalesce(h.common_id, s.common_id) AS common_id, coalesce(h.stack_id, s.stack_id) AS stack_id,
       coalesce(h.name, s.name) AS name, coalesce(h.kind, s.kind) AS kind, s.start_ns, s.duration_ns,
       coalesce(h.status, s.status) AS status, s.status_message, coalesce(h.flags, s.flags) AS flags,
       coalesce(h.trace_state, s.trace_state) AS trace_state, s.attributes, s.events, s.links, s.exact
FROM spanfold_spans s
LEFT JOIN spanfold_span_shapes h ON h.id = s.shape_id;

DROP VIEW spans;
CREATE VIEW spans AS
SELECT t.trace_id,
       printf('%016x', s.span_id) AS span_id,
       CASE WHEN s.parent_span_id IS NOT NULL THEN printf('%016x', s.parent_span_id) END AS parent_span_id,
       r.service_name,
       s.name,
       CASE s.kind WHEN 1 THEN 'internal' WHEN 2 THEN 'server' WHEN 3 THEN 'client'
                   WHEN 4 THEN 'producer' WHEN 5 THEN 'consumer' ELSE 'unspecified' END AS kind,
       strftime('%Y-%m-%dT%H:%M:%S', s.start_ns / 1000000000, 'unixepoch')
           || printf('.%06dZ', s.start_ns % 1000000000 / 1000) AS start_time,
       max(s.duration_ns, 0) AS duration_ns,
       CASE s.status WHEN 1 THEN 'ok' WHEN 2 THEN 'error' ELSE 'unset' END AS status,
       '{' || ltrim(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(substr(s.attributes, 2, length(s.attributes) - 2),
           char(2), '"elastic.transaction_id":"'),
           char(3), '"db.query.text":"'),
           char(4), '"url.full":"http'),
           char(5), '"url.path":"/'),
           char(6), '"http.request.header.'),
           char(7), '"http.response.header.content-length":["'),
           char(8), '"http.response.'),
           char(11), '"labels.'),
           char(12), '"user_agent.original":"'),
           char(14), '"client.address":"'),
           char(15), '"user.id":"'),
           char(16), '"elastic.'),
           char(17), '"network.peer.'),
           char(1), '"elastic.transaction_id":"' || printf('%016x', s.parent_span_id) || '"')
           || coalesce(',' || substr(a.attributes, 2, length(a.attributes) - 2), '')
           || coalesce(',' || substr(k.attributes, 2, length(k.attributes) - 2), ''), ',') || '}' AS attributes,
       s.status_message,
       coalesce(s.events, '[]') AS events,
       coalesce(s.links, '[]') AS links,
       s.trace_state,
       s.flags,
       s.start_ns AS start_time_ns,
       c.name AS scope_name,
       c.version AS scope_version,
       c.attributes AS scope_attributes,
       r.attributes AS resource_attributes
FROM spanfold_span_records s
JOIN spanfold_traces t ON t.id = s.trace
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
LEFT JOIN spanfold_resources r ON r.id = s.resource_id
LEFT JOIN spanfold_scopes c ON c.id = s.scope_id;

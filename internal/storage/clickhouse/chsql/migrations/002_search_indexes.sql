{{/* With these, a search for a rare attribute reads only the spans whose shared attributes may have it. */}}
ALTER TABLE {{db}}.spanfold_spans
    ADD INDEX IF NOT EXISTS by_common common TYPE set(2000) GRANULARITY 32,
    ADD INDEX IF NOT EXISTS by_resource resource TYPE set(2000) GRANULARITY 32,
    ADD INDEX IF NOT EXISTS by_stack stack TYPE set(100) GRANULARITY 32;

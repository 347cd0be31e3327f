-- name: insert_recorded
COPY spanfold_recorded (recording, start_ns, trace, span_id) FROM STDIN;

-- name: lock_recordings
-- One start at a time, so that its checks hold. Neither readers nor intake wait for this.
SELECT pg_advisory_xact_lock(x'53704652'::int, hashtext(current_schema()));

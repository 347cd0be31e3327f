-- Large traces that retention has deleted, and whose spans it still deletes a step at a time.
-- Readers join spans to spanfold_traces, and so see none of them.
CREATE TABLE spanfold_deleted_traces (id bigint PRIMARY KEY);

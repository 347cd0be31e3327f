package readback

import (
	"context"
	"database/sql"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Trace is a row of spanfold_traces.
type Trace struct {
	ID pcommon.TraceID
	// Key is what its spans and rows refer to it by. A trace that is deleted and sent again gets another.
	Key     int64
	Spans   int
	HasRoot bool
	// ErrorVersion rises with each commit in which log records bring the trace errors.
	ErrorVersion int64
}

// LockTraces returns those of the traces that are stored. No other writer changes them until the transaction ends.
func LockTraces(ctx context.Context, s *sqldb.Session, ids []pcommon.TraceID) (map[pcommon.TraceID]Trace, error) {
	byText := make(map[string]pcommon.TraceID, len(ids))
	params := make([]sqldb.Params, len(ids))
	for i, id := range ids {
		text := TraceText(id)
		byText[text] = id
		params[i] = sqldb.Params{text}
	}
	traces := make(map[pcommon.TraceID]Trace, len(ids))
	err := s.RunMany(ctx, "select_traces", params, func(rows *sql.Rows) error {
		var text sql.RawBytes
		var trace Trace
		err := rows.Scan(&text, &trace.Key, &trace.Spans, &trace.HasRoot, &trace.ErrorVersion)
		trace.ID = byText[string(text)]
		traces[trace.ID] = trace
		return err
	})
	return traces, err
}

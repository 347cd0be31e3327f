package readback

import (
	"context"
	"database/sql"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// maxErrorLogBytes bounds the text of one trace's errors that is read back.
	maxErrorLogBytes = 64 << 20
	// logBytes is what a record counts for besides its text.
	logBytes = 500
)

// errorLogs returns the traces' log records that may be errors. Each resource has one scope.
func errorLogs(ctx context.Context, s *sqldb.Session, ids []pcommon.TraceID) (plog.Logs, error) {
	logs := plog.NewLogs()
	shared := newOrigins()
	byOrigin := map[record.Origin]plog.ResourceLogs{}
	bytesByTrace := map[pcommon.TraceID]int{}
	err := s.RunMany(ctx, "select_error_logs", traceParams(ids), func(rows *sql.Rows) error {
		var origin record.Origin
		var row record.StoredLog
		err := scan(rows, Raw(&row.TraceID), &origin.Resource, &origin.Scope, Raw(&row.SpanID), &row.Timestamp, &row.Observed,
			&row.SeverityNumber, Raw(&row.SeverityText), Raw(&row.EventName), Raw(&row.Body),
			Raw(&row.Attributes.Own), Raw(&row.Attributes.Common), Raw(&row.Attributes.Stack))
		if err != nil {
			return err
		}
		log := plog.NewLogRecord()
		if err := shared.decoder.Log(&row, log); err != nil {
			return fmt.Errorf("a log record of trace %s: %w", row.TraceID, err)
		}
		bytesByTrace[log.TraceID()] += logBytes + row.Size()
		if bytesByTrace[log.TraceID()] > maxErrorLogBytes {
			return nil
		}
		rl, known := byOrigin[origin]
		if !known {
			rl = logs.ResourceLogs().AppendEmpty()
			rl.ScopeLogs().AppendEmpty()
			byOrigin[origin] = rl
			shared.want(origin)
		}
		log.MoveTo(rl.ScopeLogs().At(0).LogRecords().AppendEmpty())
		return nil
	})
	if err != nil {
		return logs, err
	}
	if err := shared.ReadOrigins(ctx, s); err != nil {
		return logs, err
	}
	for origin, rl := range byOrigin {
		shared.resources[origin.Resource].Resource().CopyTo(rl.Resource())
		shared.scopes[origin.Scope].Scope().CopyTo(rl.ScopeLogs().At(0).Scope())
	}
	return logs, nil
}

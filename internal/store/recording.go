package store

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	insertRecorded         statement = "insert_recorded"
	lockRecordings         statement = "lock_recordings"
	countRunningRecordings statement = "count_running_recordings"
	insertRecording        statement = "insert_recording"
	stopRecording          statement = "stop_recording"
)

// recordedBy is what intake notes of a request that stored sessions recorded.
type recordedBy struct {
	recordings []string
	start      int64
}

// recordedByOf returns nil for a span that names no stored session, as nearly all do.
func (b *batch) recordedByOf(root ptrace.Span) *recordedBy {
	sessions, ok := root.Attributes().Get(attrs.Sessions)
	if !ok || sessions.Type() != pcommon.ValueTypeSlice {
		return nil
	}
	var ids []string
	for _, session := range sessions.Slice().All() {
		if id := session.Str(); len(ids) < storage.MaxRunningRecordings && storage.IsRecordingID(id) && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	if ids == nil {
		return nil
	}
	return &recordedBy{ids, b.nanos(root.StartTimestamp())}
}

// appendRecords adds the parameters of insertRecorded.
func (r *recordedBy) appendRecords(records []record, traceKey, spanKey int64) []record {
	for _, id := range r.recordings {
		records = append(records, record{id, r.start, traceKey, spanKey})
	}
	return records
}

// oldRecordings deletes the sessions that ended before all data that is kept arrived.
func (r retention) oldRecordings(ctx context.Context, s *session, now time.Time) (bool, error) {
	if r.age == 0 {
		return false, nil
	}
	return s.deleteOldest(ctx, now.Add(-r.age).Unix(), agedTable{"spanfold_recordings", "ends_at"})
}

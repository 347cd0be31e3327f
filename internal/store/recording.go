package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

const (
	// maxRunningRecordings bounds what an application is sent with each poll.
	maxRunningRecordings = 100

	insertRecorded         statement = "insert_recorded"
	lockRecordings         statement = "lock_recordings"
	countRunningRecordings statement = "count_running_recordings"
	insertRecording        statement = "insert_recording"
	stopRecording          statement = "stop_recording"

	selectRecordings = "SELECT id, application, tier, filter_value, level, started_ns, ends_at, stopped FROM spanfold_recordings "
)

// ErrNoRecording is the answer for an id that no stored recording session has.
var ErrNoRecording = errors.New("there is no such recording session; an old one is deleted with its data")

// Recording is a recording session: it raises an application's level for one filter value, for a time.
type Recording struct {
	ID string
	// Tier is empty for every tier of the application.
	Application, Tier, Filter string
	Level                     uint8
	// Until is in whole seconds. For a session that was stopped, it is that moment.
	Started, Until time.Time
	Stopped        bool
}

// Running reports whether applications are to obey the session.
func (r Recording) Running(now time.Time) bool { return !r.Stopped && r.Until.After(now) }

// recordingID tells the ids of stored sessions from those of configured ones.
var recordingID = regexp.MustCompile(`^rec-[0-9a-f]{12}$`)

func newRecordingID() string {
	var random [6]byte
	_, _ = rand.Read(random[:]) // never fails
	return fmt.Sprintf("rec-%x", random)
}

// RunningRecordings returns the sessions that applications are to obey, the latest first.
func (tx *Tx) RunningRecordings(ctx context.Context, now time.Time) ([]Recording, error) {
	return tx.recordings(ctx, "WHERE ends_at > $1 AND NOT stopped ORDER BY started_ns DESC, id LIMIT $2", now.Unix(), maxRunningRecordings)
}

// EndedRecordings returns the sessions that ended last, the latest first.
func (tx *Tx) EndedRecordings(ctx context.Context, now time.Time, limit int) ([]Recording, error) {
	return tx.recordings(ctx, "WHERE ends_at <= $1 OR stopped ORDER BY ends_at DESC, started_ns DESC LIMIT $2", now.Unix(), limit)
}

// Recording returns one session, or ErrNoRecording.
func (tx *Tx) Recording(ctx context.Context, id string) (Recording, error) {
	if !recordingID.MatchString(id) {
		return Recording{}, ErrNoRecording
	}
	found, err := tx.recordings(ctx, "WHERE id = $1", id)
	if err != nil {
		return Recording{}, err
	}
	if len(found) == 0 {
		return Recording{}, ErrNoRecording
	}
	return found[0], nil
}

func (tx *Tx) recordings(ctx context.Context, clauses string, args ...any) (found []Recording, err error) {
	err = tx.Query(ctx, selectRecordings+clauses, args, func(rows *sql.Rows) error {
		var r Recording
		var started, ends int64
		err := rows.Scan(&r.ID, &r.Application, &r.Tier, &r.Filter, &r.Level, &started, &ends, &r.Stopped)
		r.Started, r.Until = time.Unix(0, started).UTC(), time.Unix(ends, 0).UTC()
		found = append(found, r)
		return err
	})
	return found, err
}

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
		if id := session.Str(); len(ids) < maxRunningRecordings && recordingID.MatchString(id) && !slices.Contains(ids, id) {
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

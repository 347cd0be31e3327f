package read

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/recordings"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// StartRecording implements [storage.Recordings].
func (c *Client) StartRecording(ctx context.Context, target storage.RecordingTarget, duration time.Duration) (storage.Recording, error) {
	// Reading refuses a database that is missing, someone else's or of another version.
	err := schema.Read(ctx, c.db, func(*sqldb.Session) error { return nil })
	if err != nil {
		return storage.Recording{}, err
	}
	recording := storage.NewRecording(target, duration)
	err = recordings.Start(ctx, c.db.Dialect, recording)
	if err != nil {
		return storage.Recording{}, err
	}
	return recording, nil
}

// StopRecording implements [storage.Recordings].
func (c *Client) StopRecording(ctx context.Context, id string) (storage.Recording, error) {
	read := func(tx *snapshot) (storage.Recording, error) { return readRecording(ctx, tx, id) }
	now := time.Now()
	recording, err := ask(ctx, c, read)
	if err != nil || !recording.Running(now) {
		return recording, err
	}
	err = recordings.Stop(ctx, c.db.Dialect, id, now)
	if err != nil {
		return recording, err
	}
	return ask(ctx, c, read)
}

// RunningRecordings implements [storage.Recordings].
func (c *Client) RunningRecordings(ctx context.Context, now time.Time) ([]storage.Recording, error) {
	return ask(ctx, c, func(tx *snapshot) ([]storage.Recording, error) { return readRunning(ctx, tx, now) })
}

// ListRecordings implements [storage.Recordings].
func (c *Client) ListRecordings(ctx context.Context, now time.Time, maxEnded int) (storage.RecordingList, error) {
	return ask(ctx, c, func(tx *snapshot) (list storage.RecordingList, err error) {
		running, err := readRunning(ctx, tx, now)
		if err != nil {
			return list, err
		}
		ended, err := readRecordings(ctx, tx, "select_ended_recordings", sqldb.Args{"Now": now.Unix(), "Limit": maxEnded + 1})
		if err != nil {
			return list, err
		}
		list.Truncated = len(ended) > maxEnded
		for _, recording := range append(running, ended[:min(len(ended), maxEnded)]...) {
			counted, err := countRecorded(ctx, tx, recording)
			if err != nil {
				return list, err
			}
			list.Recordings = append(list.Recordings, counted)
		}
		return list, nil
	})
}

// Recording implements [storage.Recordings].
func (c *Client) Recording(ctx context.Context, query storage.RecordingQuery) (storage.RecordingDetail, error) {
	return ask(ctx, c, func(tx *snapshot) (detail storage.RecordingDetail, err error) {
		recording, err := readRecording(ctx, tx, query.ID)
		if err != nil {
			return detail, err
		}
		detail.Requests, detail.Next, err = readRecorded(ctx, tx, query)
		if err != nil {
			return detail, err
		}
		detail.CountedRecording, err = countRecorded(ctx, tx, recording)
		return detail, err
	})
}

func readRunning(ctx context.Context, tx *snapshot, now time.Time) ([]storage.Recording, error) {
	return readRecordings(ctx, tx, "select_running_recordings", sqldb.Args{"Now": now.Unix(), "Limit": storage.MaxRunningRecordings})
}

func readRecording(ctx context.Context, tx *snapshot, id string) (storage.Recording, error) {
	if !storage.IsRecordingID(id) {
		return storage.Recording{}, storage.ErrNoRecording
	}
	found, err := readRecordings(ctx, tx, "select_recording", sqldb.Args{"ID": id})
	if err != nil {
		return storage.Recording{}, err
	}
	if len(found) == 0 {
		return storage.Recording{}, storage.ErrNoRecording
	}
	return found[0], nil
}

func readRecordings(ctx context.Context, tx *snapshot, template string, args sqldb.Args) ([]storage.Recording, error) {
	var found []storage.Recording
	err := tx.Query(ctx, template, args, func(rows *sql.Rows) error {
		var r storage.Recording
		var started, ends int64
		err := rows.Scan(&r.ID, &r.Application, &r.Tier, &r.Filter, &r.Level, &started, &ends, &r.Stopped)
		r.Started = time.Unix(0, started).UTC()
		r.Until = time.Unix(ends, 0).UTC()
		found = append(found, r)
		return err
	})
	return found, err
}

func countRecorded(ctx context.Context, tx *snapshot, recording storage.Recording) (storage.CountedRecording, error) {
	var count int
	err := tx.Get(ctx, "count_recorded", sqldb.Args{"ID": recording.ID, "Limit": storage.MaxRecordedCount + 1}, &count)
	return storage.CountedRecording{
		Recording: recording, Recorded: min(count, storage.MaxRecordedCount), Capped: count > storage.MaxRecordedCount,
	}, err
}

// recordedKey is the place of a request among those of its session. A cursor is the key of a page's last request.
type recordedKey struct{ Start, Trace, Span int64 }

const cursorFormat = "%d.%d.%d"

// readRecorded returns a page of a session's requests, and the cursor of the next page if there is one.
func readRecorded(ctx context.Context, tx *snapshot, query storage.RecordingQuery) (requests []storage.RecordedRequest, next string, err error) {
	key := recordedKey{Start: math.MaxInt64, Trace: math.MaxInt64}
	if query.Cursor != "" {
		_, err = fmt.Sscanf(query.Cursor, cursorFormat, &key.Start, &key.Trace, &key.Span)
		if err != nil {
			return nil, "", storage.ErrRecordedCursor
		}
	}
	requests = []storage.RecordedRequest{}
	err = tx.Query(ctx, "select_recorded", sqldb.Args{"ID": query.ID, "Before": key, "Limit": query.Limit + 1}, func(rows *sql.Rows) error {
		if len(requests) == query.Limit {
			next = fmt.Sprintf(cursorFormat, key.Start, key.Trace, key.Span)
			return nil
		}
		var r storage.RecordedRequest
		var status ptrace.StatusCode
		err := rows.Scan(&key.Start, &key.Trace, &key.Span, &r.TraceID, &r.Service, &r.Name, &r.Duration, &status)
		r.SpanID = fmt.Sprintf("%016x", uint64(key.Span))
		r.Start = time.Unix(0, key.Start).UTC()
		r.Duration = max(r.Duration, 0)
		r.Failed = status == ptrace.StatusCodeError
		requests = append(requests, r)
		return err
	})
	return requests, next, err
}

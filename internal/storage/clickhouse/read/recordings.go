package read

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// session is a row of the table of recording sessions.
type session struct {
	ID          string `ch:"id"`
	Application string `ch:"application"`
	Tier        string `ch:"tier"`
	Filter      string `ch:"filter_value"`
	Level       uint8  `ch:"level"`
	StartedNS   int64  `ch:"started_ns"`
	EndsAt      int64  `ch:"ends_at"`
	Stopped     bool   `ch:"stopped"`
}

func (c *Client) insertRecording(ctx context.Context, r storage.Recording) error {
	return cluster.Insert(ctx, c.server, "spanfold_recordings", []session{{
		ID: r.ID, Application: r.Application, Tier: r.Tier, Filter: r.Filter, Level: r.Level,
		StartedNS: r.Started.UnixNano(), EndsAt: r.Until.Unix(), Stopped: r.Stopped,
	}})
}

func (c *Client) recordings(ctx context.Context, statement string, args chsql.Args) (found []storage.Recording, err error) {
	err = cluster.Each(ctx, c.server, statement, args, func(s *session) error {
		found = append(found, storage.Recording{
			ID: s.ID, RecordingTarget: storage.RecordingTarget{Application: s.Application, Tier: s.Tier, Filter: s.Filter, Level: s.Level},
			Started: time.Unix(0, s.StartedNS).UTC(), Until: time.Unix(s.EndsAt, 0).UTC(), Stopped: s.Stopped,
		})
		return nil
	})
	return found, err
}

func (c *Client) running(ctx context.Context, now time.Time) ([]storage.Recording, error) {
	return c.recordings(ctx, "select_running_recordings", chsql.Args{"Now": now.Unix(), "Limit": storage.MaxRunningRecordings})
}

func (c *Client) recording(ctx context.Context, id string) (storage.Recording, error) {
	if !storage.IsRecordingID(id) {
		return storage.Recording{}, storage.ErrNoRecording
	}
	found, err := c.recordings(ctx, "select_recording", chsql.Args{"ID": id})
	if err != nil {
		return storage.Recording{}, err
	}
	if len(found) == 0 {
		return storage.Recording{}, storage.ErrNoRecording
	}
	return found[0], nil
}

// StartRecording implements [storage.Recordings].
func (c *Client) StartRecording(ctx context.Context, target storage.RecordingTarget, duration time.Duration) (storage.Recording, error) {
	return ask(ctx, c, func() (storage.Recording, error) {
		recording := storage.NewRecording(target, duration)
		running, err := c.running(ctx, recording.Started)
		twin := slices.IndexFunc(running, func(r storage.Recording) bool { return r.RecordingTarget == target })
		switch {
		case err != nil:
			return storage.Recording{}, err
		case twin >= 0:
			return storage.Recording{}, fmt.Errorf("%w: %s is already recording the same", storage.ErrRecordingConflict, running[twin].ID)
		case len(running) >= storage.MaxRunningRecordings:
			return storage.Recording{}, fmt.Errorf("%w: %d are running, which is the limit; stop one first", storage.ErrRecordingConflict, len(running))
		}
		return recording, c.insertRecording(ctx, recording)
	})
}

// StopRecording implements [storage.Recordings].
func (c *Client) StopRecording(ctx context.Context, id string) (storage.Recording, error) {
	return ask(ctx, c, func() (storage.Recording, error) {
		now := time.Now()
		recording, err := c.recording(ctx, id)
		if err != nil || !recording.Running(now) {
			return recording, err
		}
		recording.Until, recording.Stopped = time.Unix(now.Unix(), 0).UTC(), true
		return recording, c.insertRecording(ctx, recording)
	})
}

// RunningRecordings implements [storage.Recordings].
func (c *Client) RunningRecordings(ctx context.Context, now time.Time) ([]storage.Recording, error) {
	return ask(ctx, c, func() ([]storage.Recording, error) { return c.running(ctx, now) })
}

// ListRecordings implements [storage.Recordings].
func (c *Client) ListRecordings(ctx context.Context, now time.Time, maxEnded int) (storage.RecordingList, error) {
	return ask(ctx, c, func() (list storage.RecordingList, err error) {
		running, err := c.running(ctx, now)
		if err != nil {
			return list, err
		}
		ended, err := c.recordings(ctx, "select_ended_recordings", chsql.Args{"Now": now.Unix(), "Limit": maxEnded + 1})
		if err != nil {
			return list, err
		}
		list.Truncated = len(ended) > maxEnded
		list.Recordings, err = c.countRecorded(ctx, slices.Concat(running, ended[:min(len(ended), maxEnded)]))
		return list, err
	})
}

func (c *Client) countRecorded(ctx context.Context, recordings []storage.Recording) ([]storage.CountedRecording, error) {
	if len(recordings) == 0 {
		return nil, nil
	}
	counts := map[string]int{}
	err := c.server.Query(ctx, "count_recorded", recordings, func(row cluster.Row) error {
		var id string
		var count int64
		err := row.Scan(&id, &count)
		counts[id] = int(count)
		return err
	})
	counted := make([]storage.CountedRecording, len(recordings))
	for i, r := range recordings {
		counted[i] = storage.CountedRecording{Recording: r, Recorded: min(counts[r.ID], storage.MaxRecordedCount), Capped: counts[r.ID] > storage.MaxRecordedCount}
	}
	return counted, err
}

// Recording implements [storage.Recordings].
func (c *Client) Recording(ctx context.Context, query storage.RecordingQuery) (storage.RecordingDetail, error) {
	return ask(ctx, c, func() (detail storage.RecordingDetail, err error) {
		recording, err := c.recording(ctx, query.ID)
		if err != nil {
			return detail, err
		}
		detail.Requests, detail.Next, err = c.recorded(ctx, query)
		if err != nil {
			return detail, err
		}
		counted, err := c.countRecorded(ctx, []storage.Recording{recording})
		detail.CountedRecording = counted[0]
		return detail, err
	})
}

// cursorFormat has the key of a page's last request.
const cursorFormat = "%d.%x.%x"

// parseCursor returns nil for the first page.
func parseCursor(cursor string) (*stored.Recorded, error) {
	if cursor == "" {
		return nil, nil
	}
	var key stored.Recorded
	var trace, span []byte
	_, err := fmt.Sscanf(cursor, cursorFormat, &key.Start, &trace, &span)
	if err != nil || len(trace) != len(key.TraceID) || len(span) != len(key.SpanID) {
		return nil, storage.ErrRecordedCursor
	}
	key.TraceID, key.SpanID = pcommon.TraceID(trace), pcommon.SpanID(span)
	return &key, nil
}

func (c *Client) recorded(ctx context.Context, query storage.RecordingQuery) (requests []storage.RecordedRequest, next string, err error) {
	before, err := parseCursor(query.Cursor)
	if err != nil {
		return nil, "", err
	}
	found, err := cluster.Select[stored.Recorded](ctx, c.server, "select_recorded", chsql.Args{"ID": query.ID, "Before": before, "Limit": query.Limit + 1})
	if query.Limit > 0 && len(found) > query.Limit {
		last := found[query.Limit-1]
		next = fmt.Sprintf(cursorFormat, last.Start, last.TraceID[:], last.SpanID[:])
	}
	requests = []storage.RecordedRequest{}
	for _, r := range found[:min(len(found), query.Limit)] {
		requests = append(requests, storage.RecordedRequest{
			TraceID: r.TraceID.String(), SpanID: r.SpanID.String(), Start: time.Unix(0, r.Start).UTC(),
			Service: r.Service, Name: r.Name, Duration: time.Duration(r.Duration), Failed: r.Failed,
		})
	}
	return requests, next, err
}

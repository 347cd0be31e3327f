// Package recordings starts and stops recording sessions. It connects for each change, and holds the write
// lock for one row. Its caller has read the database, and so knows that it has this build's schema.
package recordings

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Start stores a new session, or returns [storage.ErrRecordingConflict].
func Start(ctx context.Context, dialect sqldb.Dialect, r storage.Recording) error {
	var running int
	var twin string
	err := change(ctx, dialect, func(s *sqldb.Session) error {
		if err := s.Exec(ctx, "lock_recordings"); err != nil {
			return err
		}
		err := s.Get(ctx, "count_running_recordings", sqldb.Params{r.Started.Unix(), r.Application, r.Tier, r.Filter, r.Level}, &running, &twin)
		if err != nil || twin != "" || running >= storage.MaxRunningRecordings {
			return err
		}
		return s.Exec(ctx, "insert_recording", r.ID, r.Application, r.Tier, r.Filter, r.Level, r.Started.UnixNano(), r.Until.Unix())
	})
	switch {
	case err != nil:
		return err
	case twin != "":
		return fmt.Errorf("%w: %s is already recording the same", storage.ErrRecordingConflict, twin)
	case running >= storage.MaxRunningRecordings:
		return fmt.Errorf("%w: %d are running, which is the limit; stop one first", storage.ErrRecordingConflict, running)
	}
	return nil
}

// Stop ends a session if it is running.
func Stop(ctx context.Context, dialect sqldb.Dialect, id string, now time.Time) error {
	return change(ctx, dialect, func(s *sqldb.Session) error { return s.Exec(ctx, "stop_recording", id, now.Unix()) })
}

func change(ctx context.Context, dialect sqldb.Dialect, do func(*sqldb.Session) error) error {
	db, err := sqldb.Open(ctx, dialect, sqldb.ReadWrite)
	if err != nil {
		return err
	}
	s, err := db.Connect(ctx)
	if err == nil {
		err = betweenCommits(ctx, s, func() error { return do(s) })
	}
	return db.Explain(errors.Join(err, s.Close(), db.Close()))
}

// betweenCommits runs do in a transaction. It polls for the write lock
// by itself, often enough to find the short gaps that a busy writer leaves.
func betweenCommits(ctx context.Context, s *sqldb.Session, do func() error) error {
	if err := s.Script(ctx, "stop_waiting_for_locks"); err != nil {
		return err
	}
	deadline := time.Now().Add(s.DB.Traits().LockWait)
	for {
		err := s.Transact(ctx, sqldb.BeginWrite, do)
		if s.DB.FaultOf(err) != sqldb.Busy || time.Now().After(deadline) {
			return err
		}
		time.Sleep(time.Millisecond)
	}
}

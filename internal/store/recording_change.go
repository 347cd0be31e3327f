package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	sqlite3 "modernc.org/sqlite/lib"
)

// ErrRecordingConflict means that the sessions that are running leave no room for a new one.
var ErrRecordingConflict = errors.New("session was not started")

// Recorder starts and stops recording sessions. It connects for each change, holds the write lock
// for one row, and creates neither a database nor its schema: without those it returns ErrEmpty.
type Recorder struct {
	reader   *Reader
	location string
}

// NewRecorder returns the Recorder of the database that reader was opened on.
func NewRecorder(reader *Reader, database string) Recorder { return Recorder{reader, database} }

// Start stores a session with r's application, tier, filter value and level, and returns it.
func (c Recorder) Start(ctx context.Context, r Recording, duration time.Duration) (Recording, error) {
	r.ID, r.Started, r.Stopped = newRecordingID(), time.Now().UTC(), false
	r.Until = r.Started.Add(duration).Round(time.Second)
	// The reader refuses a database that is missing, someone else's or of another version.
	if err := c.reader.Read(ctx, func(*Tx) error { return nil }); err != nil {
		return Recording{}, err
	}
	var running int
	var twin string
	err := c.change(ctx, func(s *session) error {
		if err := s.exec(ctx, lockRecordings); err != nil {
			return err
		}
		err := s.get(ctx, countRunningRecordings, record{r.Started.Unix(), r.Application, r.Tier, r.Filter, r.Level}, &running, &twin)
		if err != nil || twin != "" || running >= maxRunningRecordings {
			return err
		}
		return s.exec(ctx, insertRecording, r.ID, r.Application, r.Tier, r.Filter, r.Level, r.Started.UnixNano(), r.Until.Unix())
	})
	switch {
	case err != nil:
		return Recording{}, err
	case twin != "":
		return Recording{}, fmt.Errorf("%w: %s is already recording the same", ErrRecordingConflict, twin)
	case running >= maxRunningRecordings:
		return Recording{}, fmt.Errorf("%w: %d are running, which is the limit; stop one first", ErrRecordingConflict, running)
	}
	return r, nil
}

// Stop ends a session if it is running, and returns it, or ErrNoRecording.
func (c Recorder) Stop(ctx context.Context, id string) (r Recording, err error) {
	read := func(tx *Tx) (err error) {
		r, err = tx.Recording(ctx, id)
		return err
	}
	now := time.Now()
	if err = c.reader.Read(ctx, read); err != nil || !r.Running(now) {
		return r, err
	}
	if err = c.change(ctx, func(s *session) error { return s.exec(ctx, stopRecording, id, now.Unix()) }); err == nil {
		err = c.reader.Read(ctx, read)
	}
	return r, err
}

func (c Recorder) change(ctx context.Context, do func(*session) error) (err error) {
	db, err := openDatabase(ctx, c.location, readWrite)
	if err != nil {
		return err
	}
	s, err := newSession(ctx, db)
	if err == nil {
		err = s.betweenCommits(ctx, func() error { return do(s) })
	}
	if err = errors.Join(err, s.close(), db.Close()); err != nil {
		return db.explain(err)
	}
	return nil
}

// betweenCommits runs do in a transaction. SQLite's own wait for the lock soon tries only ten
// times a second, and would miss the short gaps that a busy writer leaves.
func (s *session) betweenCommits(ctx context.Context, do func() error) error {
	if s.db.isFile() {
		if err := s.script(ctx, "PRAGMA busy_timeout = 1"); err != nil {
			return err
		}
	}
	for deadline := time.Now().Add(lockWait); ; {
		if err := s.transact(ctx, beginWrite, do); errorCode(err) != sqlite3.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

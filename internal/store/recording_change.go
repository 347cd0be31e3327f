package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/spanfold/spanfold/internal/storage"
)

// Recorder starts and stops recording sessions. It connects for each change, holds the write lock
// for one row, and creates neither a database nor its schema: without those it returns [storage.ErrEmpty].
type Recorder struct {
	reader   *Reader
	location string
}

// NewRecorder returns the Recorder of the database that reader was opened on.
func NewRecorder(reader *Reader, database string) Recorder { return Recorder{reader, database} }

// Start does the work of [storage.Recordings.StartRecording].
func (c Recorder) Start(ctx context.Context, target storage.RecordingTarget, duration time.Duration) (storage.Recording, error) {
	r := storage.NewRecording(target, duration)
	// The reader refuses a database that is missing, someone else's or of another version.
	if err := c.reader.Read(ctx, func(*Tx) error { return nil }); err != nil {
		return storage.Recording{}, err
	}
	var running int
	var twin string
	err := c.change(ctx, func(s *session) error {
		if err := s.exec(ctx, lockRecordings); err != nil {
			return err
		}
		err := s.get(ctx, countRunningRecordings, record{r.Started.Unix(), r.Application, r.Tier, r.Filter, r.Level}, &running, &twin)
		if err != nil || twin != "" || running >= storage.MaxRunningRecordings {
			return err
		}
		return s.exec(ctx, insertRecording, r.ID, r.Application, r.Tier, r.Filter, r.Level, r.Started.UnixNano(), r.Until.Unix())
	})
	switch {
	case err != nil:
		return storage.Recording{}, err
	case twin != "":
		return storage.Recording{}, fmt.Errorf("%w: %s is already recording the same", storage.ErrRecordingConflict, twin)
	case running >= storage.MaxRunningRecordings:
		return storage.Recording{}, fmt.Errorf("%w: %d are running, which is the limit; stop one first", storage.ErrRecordingConflict, running)
	}
	return r, nil
}

// Stop ends a session if it is running. The caller has read it, and so knows that the database is Spanfold's.
func (c Recorder) Stop(ctx context.Context, id string, now time.Time) error {
	return c.change(ctx, func(s *session) error { return s.exec(ctx, stopRecording, id, now.Unix()) })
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
	err = errors.Join(err, s.close(), db.Close())
	if err != nil {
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
		err := s.transact(ctx, beginWrite, do)
		if errorCode(err) != sqlite3.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

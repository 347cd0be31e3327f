package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// ErrEmpty means that no writer has made the database, or its tables, yet.
var ErrEmpty = errors.New("nothing is stored there yet")

const readerConnections = 8

// Reader reads a database that this or another process writes. It creates and migrates nothing,
// and never blocks the writer. It is safe for concurrent use.
type Reader struct{ db *database }

// OpenReader checks the location, a SQLite file's path or a postgres:// URL. It connects on use.
func OpenReader(location string) (*Reader, error) {
	db, err := openDatabase(context.Background(), location, readOnly)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(readerConnections)
	db.SetConnMaxIdleTime(time.Minute)
	if db.isFile() {
		// An idle connection would keep a writer that stops from moving its WAL into the file.
		db.SetMaxIdleConns(0)
	}
	return &Reader{db}, nil
}

// Close ends the connections.
func (r *Reader) Close() error {
	r.db.dialect.abandon()
	return r.db.Close()
}

// Tx is one consistent view of the database. One goroutine uses it, for one query at a time.
type Tx struct{ session *session }

// Read runs do in a read-only transaction, and returns its error as it is.
func (r *Reader) Read(ctx context.Context, do func(*Tx) error) error {
	if r.db.isMissingFile() {
		return r.db.explain(ErrEmpty)
	}
	s, err := newSession(ctx, r.db)
	if err != nil {
		return r.db.explain(err)
	}
	var failed error
	err = s.transact(ctx, beginRead, func() error {
		if err := s.requireCurrentSchema(ctx); err != nil {
			return err
		}
		failed = do(&Tx{s})
		return failed
	})
	if err = errors.Join(err, s.close()); failed != nil || err == nil {
		return failed
	}
	return r.db.explain(err)
}

func (s *session) requireCurrentSchema(ctx context.Context) error {
	version, err := s.schemaVersion(ctx)
	switch latest := len(s.db.dialect.sql().migrations); {
	case err != nil:
		return err
	case version == 0:
		return ErrEmpty
	case version < latest:
		return fmt.Errorf("its schema version %d is older than this Spanfold's %d; start this Spanfold's sql exporter on it once", version, latest)
	}
	return nil
}

// ReadTrace returns a trace's spans as they were given to WriteTraces, none if it is unknown.
func (tx *Tx) ReadTrace(ctx context.Context, id pcommon.TraceID) (ptrace.Traces, error) {
	traces, err := tx.session.readTraces(ctx, []pcommon.TraceID{id})
	if err != nil {
		return ptrace.NewTraces(), tx.session.db.explain(err)
	}
	return traces[0], nil
}

// Postgres tells PostgreSQL from SQLite.
func (tx *Tx) Postgres() bool { return !tx.session.db.isFile() }

// Query calls each for every row of a query whose parameters are $1, $2 and so on.
func (tx *Tx) Query(ctx context.Context, query string, args []any, each func(*sql.Rows) error) error {
	s := tx.session
	ctx, cancel := s.db.dialect.bound(ctx)
	defer cancel()
	rows, err := s.conn.QueryContext(ctx, query, args...)
	if err == nil {
		err = eachRow(rows, each)
	}
	if err != nil {
		return s.db.explain(err)
	}
	return nil
}

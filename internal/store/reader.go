package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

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
type Tx struct {
	session *session
	decoder decoder
}

// Read runs do in a read-only transaction, and returns its error as it is.
func (r *Reader) Read(ctx context.Context, do func(*Tx) error) error {
	if r.db.isMissingFile() {
		return r.db.explain(storage.ErrEmpty)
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
		failed = do(&Tx{session: s})
		return failed
	})
	err = errors.Join(err, s.close())
	if failed != nil || err == nil {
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
		return storage.ErrEmpty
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

// Render returns the SQL that one of the templates in the folders read/ gives, and its parameters.
func (tx *Tx) Render(name string, args Args) (text string, parameters []any, err error) {
	return renderRead(tx.session.db.dialect.sql().reads, name, args)
}

// Query runs one of the templates in the folders read/, and calls each for every row. Its error
// names the database and the template.
func (tx *Tx) Query(ctx context.Context, name string, args Args, each func(*sql.Rows) error) error {
	err := tx.query(ctx, name, args, each)
	if err != nil {
		return tx.session.db.explain(fmt.Errorf("%s: %w", name, err))
	}
	return nil
}

func (tx *Tx) query(ctx context.Context, name string, args Args, each func(*sql.Rows) error) error {
	text, parameters, err := tx.Render(name, args)
	if err != nil {
		return err
	}
	ctx, cancel := tx.session.db.dialect.bound(ctx)
	defer cancel()
	rows, err := tx.session.conn.QueryContext(ctx, text, parameters...)
	if err != nil {
		return err
	}
	return eachRow(rows, each)
}

// Get runs a template that returns at most one row, and scans that into dest. With no row, dest stays as it is.
func (tx *Tx) Get(ctx context.Context, name string, args Args, dest ...any) error {
	return tx.Query(ctx, name, args, func(rows *sql.Rows) error { return rows.Scan(dest...) })
}

// Attributes decodes a stored JSON object of attributes. NULL gives none.
func (tx *Tx) Attributes(document []byte) (pcommon.Map, error) {
	attributes := pcommon.NewMap()
	tx.decoder.attributes(attributes, document)
	if tx.decoder.err != nil {
		return attributes, fmt.Errorf("attributes: %w: %w", errDamaged, tx.decoder.err)
	}
	return attributes, nil
}

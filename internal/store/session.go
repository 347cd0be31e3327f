package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"maps"
)

// session is one connection with its prepared statements. One goroutine uses it at a time.
type session struct {
	db *database
	// conn is nil before connect and after an outage.
	conn     *sql.Conn
	text     map[statement]string
	prepared map[preparedKey]*sql.Stmt
	args     []any
}

type preparedKey struct {
	name statement
	rows int
}

// patientKey marks a context whose statements may take any time.
type patientKey struct{}

func (db *database) session() *session {
	return &session{db: db, text: maps.Clone(db.dialect.sql().statements), prepared: map[preparedKey]*sql.Stmt{}}
}

func newSession(ctx context.Context, db *database) (*session, error) {
	s := db.session()
	return s, s.connect(ctx)
}

func (s *session) connect(ctx context.Context) (err error) {
	ctx, cancel := s.db.dialect.bound(ctx)
	defer cancel()
	s.conn, err = s.db.Conn(ctx)
	return err
}

func (s *session) close() error {
	if s.conn == nil {
		return nil
	}
	for _, prepared := range s.prepared {
		// This fails only with the connection, which takes its statements along.
		_ = prepared.Close()
	}
	clear(s.prepared)
	err := s.conn.Close()
	if s.conn = nil; errors.Is(err, sql.ErrConnDone) {
		return nil
	}
	return err
}

// transact runs do between begin and a commit, and rolls back if either fails.
// An outage leaves the session unconnected.
func (s *session) transact(ctx context.Context, begin statement, do func() error) error {
	if s.conn == nil {
		return sql.ErrConnDone
	}
	err := s.script(ctx, s.text[begin])
	if err == nil {
		if err = do(); err == nil {
			err = s.script(ctx, "COMMIT")
		}
	}
	if err == nil {
		return nil
	}
	// This fails only where the error has ended the transaction or the connection already.
	_ = s.script(context.WithoutCancel(ctx), "ROLLBACK")
	if s.db.faultOf(err) == outage {
		// This keeps the connection out of the pool.
		_ = s.conn.Raw(func(any) error { return driver.ErrBadConn })
		return errors.Join(err, s.close())
	}
	return err
}

func (s *session) script(ctx context.Context, text string) error {
	ctx, cancel := s.db.dialect.bound(ctx)
	defer cancel()
	_, err := s.conn.ExecContext(ctx, text)
	return err
}

// prepare returns the statement for that many rows of width parameters, or with 0 rows as it is written.
func (s *session) prepare(ctx context.Context, name statement, rows, width int) (*sql.Stmt, error) {
	key := preparedKey{name, rows}
	if prepared := s.prepared[key]; prepared != nil {
		return prepared, nil
	}
	text := s.text[name]
	if rows > 0 {
		text = withRows(text, rows, width)
	}
	prepared, err := s.conn.PrepareContext(ctx, text)
	if err == nil {
		s.prepared[key] = prepared
	}
	return prepared, err
}

func (s *session) exec(ctx context.Context, name statement, args ...any) error {
	ctx, cancel := s.db.dialect.bound(ctx)
	defer cancel()
	prepared, err := s.prepare(ctx, name, 0, 0)
	if err == nil {
		_, err = prepared.ExecContext(ctx, args...)
	}
	return err
}

// get scans the one row that a statement returns into dest.
func (s *session) get(ctx context.Context, name statement, args record, dest ...any) error {
	ctx, cancel := s.db.dialect.bound(ctx)
	defer cancel()
	prepared, err := s.prepare(ctx, name, 0, 0)
	if err != nil {
		return err
	}
	return prepared.QueryRowContext(ctx, args...).Scan(dest...)
}

// query calls each for every row that a statement returns.
func (s *session) query(ctx context.Context, name statement, args record, each func(*sql.Rows) error) error {
	ctx, cancel := s.db.dialect.bound(ctx)
	defer cancel()
	prepared, err := s.prepare(ctx, name, 0, 0)
	if err != nil {
		return err
	}
	rows, err := prepared.QueryContext(ctx, args...)
	if err != nil {
		return err
	}
	return eachRow(rows, each)
}

// eachRow calls each for every row, and closes the rows.
func eachRow(rows *sql.Rows, each func(*sql.Rows) error) (err error) {
	for err == nil && rows.Next() {
		err = each(rows)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}

// runMany runs a statement that takes many records: rows to write, or keys to look up.
// returned, if not nil, gets the rows that it returns.
func (s *session) runMany(ctx context.Context, name statement, records []record, returned func(*sql.Rows) error) error {
	return s.db.dialect.runMany(ctx, s, name, records, returned)
}

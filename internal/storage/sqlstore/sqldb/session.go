package sqldb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
)

// The statements that start a transaction. BeginSchema waits for all writers, and keeps them out.
const (
	BeginRead   Statement = "begin_read"
	BeginWrite  Statement = "begin_write"
	BeginSchema Statement = "begin_schema"
)

// Session is one connection with its prepared statements. One goroutine uses it at a time.
// Its errors start with the name of the statement that failed.
type Session struct {
	DB *DB
	// conn is nil before Connect and after an outage.
	conn *sql.Conn
	// text has the dialect's statements, and those that Define has added.
	text     map[Statement]string
	prepared map[preparedKey]*sql.Stmt
}

// Connect takes a connection from the pool.
func (s *Session) Connect(ctx context.Context) error {
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	conn, err := s.DB.Pool.Conn(ctx)
	if err != nil {
		return fmt.Errorf("connecting: %w", err)
	}
	s.conn = conn
	return nil
}

// Connected reports whether the session has a connection.
func (s *Session) Connected() bool { return s.conn != nil }

// Conn is the connection, for a dialect that needs its driver's own functions.
func (s *Session) Conn() *sql.Conn { return s.conn }

// Close gives the connection back. The session may connect again.
func (s *Session) Close() error {
	if s.conn == nil {
		return nil
	}
	s.closePrepared()
	err := s.conn.Close()
	s.conn = nil
	if errors.Is(err, sql.ErrConnDone) {
		return nil
	}
	return err
}

// Discard is Close for a connection that must not go back into the pool.
func (s *Session) Discard() error {
	if s.conn == nil {
		return nil
	}
	s.closePrepared()
	// This is how database/sql is told to close a connection.
	_ = s.conn.Raw(func(any) error { return driver.ErrBadConn })
	return s.Close()
}

// closePrepared must come before the connection ends: a driver may crash at a statement that outlives it.
func (s *Session) closePrepared() {
	for _, prepared := range s.prepared {
		// This fails only if the connection is broken, and then the statement is gone too.
		_ = prepared.Close()
	}
	clear(s.prepared)
}

// Transact runs do between begin and a commit, and rolls back if any of them fails.
// An outage leaves the session unconnected.
func (s *Session) Transact(ctx context.Context, begin Statement, do func() error) error {
	if s.conn == nil {
		return stepError(begin, sql.ErrConnDone)
	}
	err := s.commitAfter(ctx, begin, do)
	if err == nil {
		return nil
	}
	// This fails only where the error has ended the transaction or the connection already.
	_ = s.Script(context.WithoutCancel(ctx), "rollback")
	if s.DB.FaultOf(err) == Outage {
		return errors.Join(err, s.Discard())
	}
	return err
}

func (s *Session) commitAfter(ctx context.Context, begin Statement, do func() error) error {
	if err := s.Script(ctx, begin); err != nil {
		return err
	}
	if err := do(); err != nil {
		return err
	}
	return s.Script(ctx, "commit")
}

// Maintain runs do in a transaction that holds the maintenance lock, and reports whether do found
// work. If another collector has the lock, it reports false at once.
func (s *Session) Maintain(ctx context.Context, do func() (worked bool, err error)) (bool, error) {
	var worked bool
	err := s.Transact(ctx, BeginWrite, func() error {
		var locked bool
		_, err := s.FindByTemplate(ctx, "try_lock", nil, nil, &locked)
		if err != nil || !locked {
			return err
		}
		worked, err = do()
		return err
	})
	return worked && err == nil, err
}

// SchemaVersion returns the number of migrations applied, or why the database must be left alone.
func (s *Session) SchemaVersion(ctx context.Context) (int, error) {
	version, err := s.DB.SchemaVersion(ctx, s)
	if latest := len(s.DB.SQL().Migrations); err == nil && version > latest {
		err = fmt.Errorf("its schema version %d is newer than this Spanfold's %d; upgrade Spanfold or choose another database", version, latest)
	}
	return version, err
}

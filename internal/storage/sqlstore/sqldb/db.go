package sqldb

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
)

// DB is a pool of connections. It is safe for concurrent use.
type DB struct {
	Dialect
	Pool *sql.DB
	mode Access

	// alive ends with Abandon.
	alive   context.Context
	abandon context.CancelFunc
}

// Open returns a pool, which connects on use.
func Open(ctx context.Context, dialect Dialect, mode Access) (*DB, error) {
	pool, err := dialect.Open(ctx, mode)
	if err != nil {
		return nil, explain(dialect, mode, err)
	}
	db := &DB{Dialect: dialect, Pool: pool, mode: mode}
	db.alive, db.abandon = context.WithCancel(context.Background())
	return db, nil
}

// Abandon ends every wait for a server, now and later.
func (db *DB) Abandon() { db.abandon() }

// Close abandons the statements under way, and ends the connections.
func (db *DB) Close() error {
	db.Abandon()
	return db.Pool.Close()
}

// NewSession returns a session that is not connected yet.
func (db *DB) NewSession() *Session {
	return &Session{DB: db, text: maps.Clone(db.SQL().statements), prepared: map[preparedKey]*sql.Stmt{}}
}

// Connect returns a connected session.
func (db *DB) Connect(ctx context.Context) (*Session, error) {
	s := db.NewSession()
	return s, s.Connect(ctx)
}

// Explain names the database in an error, with a hint if there is one. Nil stays nil.
func (db *DB) Explain(err error) error { return explain(db.Dialect, db.mode, err) }

func explain(dialect Dialect, mode Access, err error) error {
	if err == nil {
		return nil
	}
	if hint := dialect.Hint(err, mode); hint != "" {
		return fmt.Errorf("database %s: %s: %w", dialect, hint, err)
	}
	return fmt.Errorf("database %s: %w", dialect, err)
}

type noTimeoutKey struct{}

// WithoutTimeout returns a context whose statements may take any time, as a migration may.
func WithoutTimeout(ctx context.Context) context.Context {
	return context.WithValue(ctx, noTimeoutKey{}, true)
}

// StatementContext returns the context for one statement, which ends with its timeout or with Abandon.
func (db *DB) StatementContext(ctx context.Context) (context.Context, context.CancelFunc) {
	timeout := db.Traits().StatementTimeout
	if timeout == 0 {
		// A context that can end would cost the driver a goroutine for each statement.
		return ctx, func() {}
	}
	var cancel context.CancelFunc
	if ctx.Value(noTimeoutKey{}) != nil {
		ctx, cancel = context.WithCancel(ctx)
	} else {
		ctx, cancel = context.WithTimeout(ctx, timeout)
	}
	stop := context.AfterFunc(db.alive, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

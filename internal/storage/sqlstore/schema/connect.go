// Package schema brings a database up to date: its migrations, and the tables, views and catalog of the log definitions.
package schema

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Session is a session for writing, which sets the schema up when it connects.
type Session struct {
	*sqldb.Session
	// Tables is nil until the database has been reached.
	Tables Tables
	// OnConnect, if set, is called for each new connection that is ready.
	OnConnect func()

	definitions *definitions
}

// definitions are what the sessions of one writer share. The first session to connect sets them up for all.
type definitions struct {
	pools []*definition.Pool

	mutex sync.Mutex
	// tables is nil until they are set up.
	tables Tables
}

// NewSession returns a session that is not connected yet.
func NewSession(db *sqldb.DB, pools []*definition.Pool) *Session {
	return &Session{Session: db.NewSession(), definitions: &definitions{pools: pools}}
}

// Sibling returns another session with the same tables, for another goroutine. It is not connected yet.
func (s *Session) Sibling() *Session {
	return &Session{Session: s.DB.NewSession(), definitions: s.definitions}
}

// ShareTablesOf makes a session that has not connected yet a sibling of another.
func (s *Session) ShareTablesOf(other *Session) { s.definitions = other.definitions }

// Ready connects if there is no connection, and sets the schema up if that is still to do. Call it before each transaction.
func (s *Session) Ready(ctx context.Context) error {
	if s.Connected() {
		return nil
	}
	if err := s.Connect(ctx); err != nil {
		return err
	}
	if err := s.setUp(ctx); err != nil {
		return errors.Join(err, s.Close())
	}
	if s.OnConnect != nil {
		s.OnConnect()
	}
	return nil
}

func (s *Session) setUp(ctx context.Context) error {
	shared := s.definitions
	shared.mutex.Lock()
	defer shared.mutex.Unlock()
	version, err := s.SchemaVersion(ctx)
	if err != nil {
		return err
	}
	if err := s.DB.SetUpWriter(ctx, s.Session); err != nil {
		return err
	}
	migrations := s.DB.SQL().Migrations
	if shared.tables != nil && version == len(migrations) {
		s.Tables = shared.tables
		return s.Tables.defineStatements(s.Session)
	}
	s.Tables, shared.tables = nil, nil
	var tables Tables
	err = s.Transact(ctx, sqldb.BeginSchema, func() error {
		err := Migrate(ctx, s.Session, migrations)
		if err != nil {
			return err
		}
		tables, err = define(ctx, s.Session, shared.pools)
		return err
	})
	if err == nil {
		s.Tables, shared.tables = tables, tables
	}
	return err
}

// Migrate runs those of the scripts that the database has not run. The caller holds the schema's lock.
func Migrate(ctx context.Context, s *sqldb.Session, scripts []string) error {
	version, err := s.SchemaVersion(ctx)
	if err != nil || version >= len(scripts) {
		return err
	}
	for i := version; i < len(scripts); i++ {
		step := sqldb.Statement(fmt.Sprint("migrating to schema version ", i+1))
		if err := s.RunText(sqldb.WithoutTimeout(ctx), step, scripts[i]); err != nil {
			return err
		}
	}
	return s.RunTemplate(ctx, "set_schema_version", len(scripts))
}

// RequireExisting returns [storage.ErrNoDatabase] unless Spanfold has written to the database. It creates nothing.
func RequireExisting(ctx context.Context, db *sqldb.DB) error {
	if db.Missing() {
		return storage.ErrNoDatabase
	}
	s, err := db.Connect(ctx)
	if err != nil {
		return err
	}
	version, err := s.SchemaVersion(ctx)
	if err == nil && version == 0 {
		err = whyEmpty(ctx, s, storage.ErrNoDatabase)
	}
	return errors.Join(err, s.Close())
}

// Read runs do in a read-only transaction on a database of this build's schema version. It creates
// and migrates nothing. An error of do is returned as it is, and any other names the database.
func Read(ctx context.Context, db *sqldb.DB, do func(*sqldb.Session) error) error {
	if db.Missing() {
		return db.Explain(storage.ErrEmpty)
	}
	s, err := db.Connect(ctx)
	if err != nil {
		return db.Explain(err)
	}
	var failed error
	err = s.Transact(ctx, sqldb.BeginRead, func() error {
		if err := requireCurrent(ctx, s); err != nil {
			return err
		}
		failed = do(s)
		return failed
	})
	err = errors.Join(err, s.Close())
	if failed != nil {
		return failed
	}
	return db.Explain(err)
}

func requireCurrent(ctx context.Context, s *sqldb.Session) error {
	version, err := s.SchemaVersion(ctx)
	latest := len(s.DB.SQL().Migrations)
	switch {
	case err != nil:
		return err
	case version == 0:
		return whyEmpty(ctx, s, storage.ErrEmpty)
	case version < latest:
		return fmt.Errorf("its schema version %d is older than this Spanfold's %d; start this Spanfold's sql exporter on it once", version, latest)
	}
	return nil
}

// whyEmpty returns empty, unless Spanfold's tables are in another schema of the same database.
func whyEmpty(ctx context.Context, s *sqldb.Session, empty error) error {
	const search = "select_other_schemas"
	if s.Text(search) == "" {
		return empty
	}
	var current string
	var others sql.NullString
	err := s.Get(ctx, search, nil, &current, &others)
	switch {
	case err != nil:
		return err
	case !others.Valid:
		return empty
	}
	return fmt.Errorf("the schema %s has none of Spanfold's tables; to use those in %s, put that schema first in search_path, and GRANT USAGE on it",
		current, others.String)
}

package store

import (
	"context"
	"database/sql"
	"fmt"
)

// dialect is the code that differs between the kinds of database, for one location.
type dialect interface {
	// String names the database, without any secret.
	String() string
	sql() *sqlSet
	open(ctx context.Context, mode access) (*sql.DB, error)
	// becomeWriter sets a new connection up for writing.
	becomeWriter(ctx context.Context, s *session) error
	// schemaVersion returns the number of migrations applied, or why the database must be left alone.
	schemaVersion(ctx context.Context, s *session) (int, error)
	setSchemaVersion(ctx context.Context, s *session, version int) error
	// runMany runs a statement for many records, in as few round trips as the database allows.
	runMany(ctx context.Context, s *session, name statement, records []record, returned func(*sql.Rows) error) error
	// bound limits the wait for one statement; abandon ends that of all, now and later.
	bound(ctx context.Context) (context.Context, context.CancelFunc)
	abandon()
	faultOf(err error) fault
	// hint says what to do where the database's own words do not, and is otherwise empty.
	hint(err error) string
}

// access is what a pool of connections may do to a file, in SQLite's words. A server's grants decide for it.
type access string

const (
	readOnly  access = "ro"
	readWrite access = "rw"
	mayCreate access = "rwc"
)

// fault tells what an error says about trying again.
type fault int

const (
	// otherFault needs someone's help, such as a full disk or a wrong password.
	otherFault fault = iota
	// dataFault is of a kind that a record can cause. Package rejection finds out whether one did.
	dataFault
	// outage means that the server is away or busy, and a new connection may work.
	outage
)

// database is a pool of connections and its dialect.
type database struct {
	*sql.DB
	dialect dialect
}

func openDatabase(ctx context.Context, location string, mode access) (*database, error) {
	d, err := dialectAt(location)
	if err != nil {
		return nil, err
	}
	db := &database{dialect: d}
	if db.DB, err = d.open(ctx, mode); err != nil {
		return nil, db.explain(err)
	}
	return db, nil
}

// isFile reports whether the database is SQLite.
func (db *database) isFile() bool {
	_, ok := db.dialect.(sqliteDialect)
	return ok
}

// isMissingFile reports whether the database is a file that does not exist.
func (db *database) isMissingFile() bool {
	file, ok := db.dialect.(sqliteDialect)
	return ok && isMissing(file.path)
}

func (db *database) faultOf(err error) fault {
	return db.dialect.faultOf(err)
}

// explain names the database in an error.
func (db *database) explain(err error) error {
	if hint := db.dialect.hint(err); hint != "" {
		return fmt.Errorf("database %s: %s: %w", db.dialect, hint, err)
	}
	return fmt.Errorf("database %s: %w", db.dialect, err)
}

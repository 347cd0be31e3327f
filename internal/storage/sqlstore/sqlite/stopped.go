package sqlite

// A file in WAL mode can only be read beside its -wal and -shm files. SQLite deletes them when the
// last connection closes, and a reader who may not write to the folder cannot make them again.

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	codes "modernc.org/sqlite/lib"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// AfterWriter takes the file out of WAL mode, so that any client can read it anywhere. That fails
// at once while another connection has the file open, and then loses nothing.
func (d dialect) AfterWriter(ctx context.Context) {
	idle.setWritten(d.path, false)
	db, err := sqldb.Open(ctx, d, sqldb.ReadWrite)
	if err != nil {
		return
	}
	s, err := db.Connect(ctx)
	if err == nil {
		_, err = s.SchemaVersion(ctx)
	}
	if err == nil {
		_ = s.Script(ctx, "leave_wal_mode")
	}
	_ = errors.Join(s.Close(), db.Close())
}

// readerConnector also opens a stopped file that was left in WAL mode, in a folder that cannot be written.
type readerConnector struct {
	sqlite    driver.Driver
	path, uri string
	pool      *sql.DB
}

func openForReading(path, uri string) (*sql.DB, error) {
	// Only a pool gives out the registered driver.
	unused, err := sql.Open("sqlite", uri)
	if err != nil {
		return nil, err
	}
	c := &readerConnector{sqlite: unused.Driver(), path: path, uri: uri}
	c.pool = sql.OpenDB(c)
	idle.add(c.pool, path)
	return c.pool, unused.Close()
}

// Close is called when the pool closes.
func (c *readerConnector) Close() error {
	idle.remove(c.pool)
	return nil
}

func (c *readerConnector) Driver() driver.Driver { return c.sqlite }

func (c *readerConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.sqlite.Open(c.uri)
	if err != nil || !c.isAlone() {
		return conn, err
	}
	_, err = conn.(driver.ExecerContext).ExecContext(ctx, "PRAGMA schema_version", nil)
	code := primaryCode(err)
	if code != codes.SQLITE_CANTOPEN && code != codes.SQLITE_READONLY || !c.isAlone() {
		return conn, nil
	}
	// The file is whole and has no writer, so it can be read without locks. The connection
	// lasts for one question, and a writer that starts meanwhile writes to a WAL first.
	if err := conn.Close(); err != nil {
		return nil, err
	}
	return c.sqlite.Open(c.uri + "&immutable=1")
}

// isAlone reports whether the file has no log or journal beside it.
func (c *readerConnector) isAlone() bool {
	return isMissing(c.path+"-wal") && isMissing(c.path+"-journal")
}

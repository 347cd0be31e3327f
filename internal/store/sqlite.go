package store

// This file and the folder sqlite/ hold all that is particular to SQLite.

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/spanfold/spanfold/internal/definition"
)

const (
	applicationID = 0x53704664 // "SpFd", in the file's header
	maxParameters = 4096
)

// lockWait is how long a write waits for another connection's lock. Tests wait longer.
var lockWait = 5 * time.Second

var sqliteSQL = loadSQL("sqlite", func(storage definition.Storage) string {
	if storage == definition.Time {
		return "TEXT"
	}
	return strings.ToUpper(string(storage))
})

type sqliteDialect struct{ path string }

func (d sqliteDialect) String() string { return d.path }
func (sqliteDialect) sql() *sqlSet     { return sqliteSQL }
func (sqliteDialect) abandon()         {}

func (sqliteDialect) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	return ctx, func() {}
}

// writerPragmas come after the check that the file is ours. The first two take effect in a new file only.
// Each new trace changes a page of the index of trace ids, so with larger pages a commit writes more.
const writerPragmas = `
	PRAGMA page_size = 4096;
	PRAGMA auto_vacuum = INCREMENTAL;
	PRAGMA journal_mode = WAL;
	PRAGMA synchronous = FULL;
	PRAGMA cache_size = -16384;
	PRAGMA temp_store = MEMORY;
	PRAGMA wal_autocheckpoint = 8192;
	PRAGMA journal_size_limit = 67108864;`

// databaseFile checks the configured database and returns its absolute path. It opens nothing:
// closing a file would drop the locks that any other connection of this process holds on it.
func databaseFile(database string) (string, error) {
	if database == ":memory:" || strings.HasPrefix(database, "file:") {
		return "", fmt.Errorf("database %s: give the plain path of a SQLite file", database)
	}
	path, err := filepath.Abs(database)
	if err != nil {
		return "", fmt.Errorf("database %s: %w", database, err)
	}
	folder := filepath.Dir(path)
	switch info, err := os.Stat(folder); {
	case errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("database %s: the folder %s does not exist", path, folder)
	case err != nil:
		return "", fmt.Errorf("database %s: %w", path, err)
	case !info.IsDir():
		return "", fmt.Errorf("database %s: %s is not a folder", path, folder)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return "", fmt.Errorf("database %s: this is a folder; give the path of a file", path)
	}
	return path, nil
}

func openFile(path string, mode access) (*sql.DB, error) {
	// A URI, so that ? and # in a path stay part of it. Windows paths need the leading slash.
	uri := url.URL{
		Scheme: "file",
		Path:   "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		// fullfsync is for macOS, whose fsync leaves the data in the drive's cache.
		RawQuery: fmt.Sprintf("mode=%s&_pragma=busy_timeout(%d)&_pragma=fullfsync(1)", mode, lockWait.Milliseconds()),
	}
	return sql.Open("sqlite", uri.String())
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func (d sqliteDialect) open(ctx context.Context, mode access) (*sql.DB, error) {
	// Closing a writable connection would move a leftover WAL into a file that must be left alone.
	if mode == mayCreate && !isMissing(d.path) && !isMissing(d.path+"-wal") {
		if err := d.checkReadOnly(ctx); err != nil {
			return nil, err
		}
	}
	return openFile(d.path, mode)
}

// checkReadOnly refuses a file that is someone else's or newer than this build.
func (d sqliteDialect) checkReadOnly(ctx context.Context) error {
	db, err := openFile(d.path, readOnly)
	if err != nil {
		return err
	}
	s, err := newSession(ctx, &database{db, d})
	if err == nil {
		_, err = s.schemaVersion(ctx)
		err = errors.Join(err, s.close())
	}
	return errors.Join(err, db.Close())
}

func (sqliteDialect) schemaVersion(ctx context.Context, s *session) (int, error) {
	var application, version, objects int
	if err := s.get(ctx, identify, nil, &application, &version, &objects); err != nil {
		return 0, err
	}
	if application != applicationID && (application != 0 || version != 0 || objects != 0) || version < 0 {
		return 0, errors.New("another application made this database; choose another file")
	}
	return version, nil
}

func (sqliteDialect) setSchemaVersion(ctx context.Context, s *session, version int) error {
	return s.script(ctx, fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, version))
}

func (sqliteDialect) becomeWriter(ctx context.Context, s *session) error {
	// Changing the journal mode does not wait for a lock, which another start may hold.
	for deadline := time.Now().Add(lockWait); ; time.Sleep(10 * time.Millisecond) {
		if err := s.script(ctx, writerPragmas); errorCode(err) != sqlite3.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

func errorCode(err error) int {
	if cause, ok := errors.AsType[*sqlite.Error](err); ok {
		return cause.Code() & 0xff
	}
	return sqlite3.SQLITE_OK
}

func (sqliteDialect) faultOf(err error) fault {
	switch errorCode(err) {
	case sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_MISMATCH:
		return dataFault
	}
	return otherFault
}

func (sqliteDialect) hint(err error) string {
	switch errorCode(err) {
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM:
		return "this user must be able to write the file and its folder"
	case sqlite3.SQLITE_NOTADB:
		return "this is not a SQLite file; choose another"
	case sqlite3.SQLITE_CORRUPT:
		return "the file is damaged; move it away, or save what is left with sqlite3's .recover"
	case sqlite3.SQLITE_BUSY:
		return "another program holds the write lock"
	case sqlite3.SQLITE_FULL:
		return "the disk is full"
	case sqlite3.SQLITE_IOERR:
		return "the disk is full or failing, or a quota or file-size limit is reached"
	}
	return ""
}

func (sqliteDialect) runMany(ctx context.Context, s *session, name statement, records []record, returned func(*sql.Rows) error) error {
	for len(records) > 0 {
		// A few sizes only, since each is a prepared statement of its own.
		rows, width := 64, len(records[0])
		for rows > 1 && (rows > len(records) || rows*width > maxParameters) {
			rows /= 4
		}
		prepared, err := s.prepare(ctx, name, rows, width)
		if err != nil {
			return err
		}
		s.args = s.args[:0]
		for _, values := range records[:rows] {
			s.args = append(s.args, values...)
		}
		if returned != nil {
			var result *sql.Rows
			if result, err = prepared.QueryContext(ctx, s.args...); err == nil {
				err = eachRow(result, returned)
			}
		} else {
			_, err = prepared.ExecContext(ctx, s.args...)
		}
		if clear(s.args); err != nil {
			return err
		}
		records = records[rows:]
	}
	return nil
}

// withRows fills in the parameters of a statement for many rows.
func withRows(text string, rows, width int) string {
	row := "(?" + strings.Repeat(",?", width-1) + ")"
	// With the line break, which no name of a column can hold.
	return strings.Replace(text, "\nVALUES (...)", "\nVALUES "+row+strings.Repeat(","+row, rows-1), 1)
}

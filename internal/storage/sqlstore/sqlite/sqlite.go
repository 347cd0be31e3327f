// Package sqlite is the SQLite dialect of the transactional engine: its driver, migrations and SQL.
package sqlite

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// applicationID marks a file as Spanfold's. It is "SpFd"; set_schema_version writes it.
const applicationID = 0x53704664

// LockWait is how long a write waits for another connection's lock. Only tests change it.
var LockWait = 5 * time.Second

// queryWait is how long a start waits for the readers of a stopped file.
const queryWait = time.Minute

//go:embed *.sql migrations read
var files embed.FS

var allSQL = sqldb.LoadSQL(files, func(storage definition.Storage) string {
	if storage == definition.Time {
		return "TEXT"
	}
	return strings.ToUpper(string(storage))
})

type dialect struct{ path string }

// New checks the path of a database file. It opens nothing: closing a file would drop
// the locks that any other connection of this process holds on it.
func New(location string) (sqldb.Dialect, error) {
	if location == ":memory:" || strings.HasPrefix(location, "file:") {
		return nil, fmt.Errorf("database %s: give the plain path of a SQLite file", location)
	}
	path, err := filepath.Abs(location)
	if err != nil {
		return nil, fmt.Errorf("database %s: %w", location, err)
	}
	folder := filepath.Dir(path)
	info, err := os.Stat(folder)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("database %s: the folder %s does not exist", path, folder)
	case err != nil:
		return nil, fmt.Errorf("database %s: %w", path, err)
	case !info.IsDir():
		return nil, fmt.Errorf("database %s: %s is not a folder", path, folder)
	}
	info, err = os.Stat(path)
	if err == nil && info.IsDir() {
		return nil, fmt.Errorf("database %s: this is a folder; give the path of a file", path)
	}
	return dialect{path: path}, nil
}

func (d dialect) String() string { return d.path }
func (d dialect) Missing() bool  { return isMissing(d.path) }
func (dialect) SQL() *sqldb.SQL  { return allSQL }

func (dialect) Traits() sqldb.Traits {
	return sqldb.Traits{LockWait: LockWait, SerialWriters: true, MeasuresSize: true, SumsOverflow: true}
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

var modes = map[sqldb.Access]string{sqldb.ReadOnly: "ro", sqldb.ReadWrite: "rw", sqldb.MayCreate: "rwc"}

func (d dialect) Open(ctx context.Context, mode sqldb.Access) (*sql.DB, error) {
	// Closing a writable connection would move a leftover WAL into a file that must be left alone.
	if mode == sqldb.MayCreate && !d.Missing() && !isMissing(d.path+"-wal") {
		if err := d.checkReadOnly(ctx); err != nil {
			return nil, err
		}
	}
	// A URI, so that ? and # in a path stay part of it. Windows paths need the leading slash.
	uri := url.URL{
		Scheme: "file",
		Path:   "/" + strings.TrimPrefix(filepath.ToSlash(d.path), "/"),
		// fullfsync is for macOS, whose fsync leaves the data in the drive's cache.
		RawQuery: fmt.Sprintf("mode=%s&_pragma=busy_timeout(%d)&_pragma=fullfsync(1)", modes[mode], LockWait.Milliseconds()),
	}
	if mode == sqldb.ReadOnly {
		return openForReading(d.path, uri.String())
	}
	return sql.Open("sqlite", uri.String())
}

// checkReadOnly refuses a file that is someone else's or newer than this build.
func (d dialect) checkReadOnly(ctx context.Context) error {
	db, err := sqldb.Open(ctx, d, sqldb.ReadOnly)
	if err != nil {
		return err
	}
	s, err := db.Connect(ctx)
	if err == nil {
		_, err = s.SchemaVersion(ctx)
	}
	return errors.Join(err, s.Close(), db.Close())
}

func (dialect) SchemaVersion(ctx context.Context, s *sqldb.Session) (int, error) {
	var application, version, objects int
	if err := s.Get(ctx, "identify", nil, &application, &version, &objects); err != nil {
		return 0, err
	}
	isBlank := application == 0 && version == 0 && objects == 0
	isOurs := application == applicationID && version >= 0
	if !isBlank && !isOurs {
		return 0, errors.New("another application made this database; choose another file")
	}
	return version, nil
}

func (d dialect) SetUpWriter(ctx context.Context, s *sqldb.Session) error {
	// Changing the journal mode does not wait for a write lock, which another start may hold.
	// It also needs the queries to end that began while the file was stopped, and those may be long.
	deadline := time.Now().Add(max(LockWait, queryWait))
	for {
		err := s.Script(ctx, "set_up_writer")
		if err == nil {
			idle.setWritten(d.path, true)
		}
		if d.FaultOf(err) != sqldb.Busy {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("a query or transaction that began before this start is still open: %w", err)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

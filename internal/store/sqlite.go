package store

// This file and the folder sqlite/ hold all that is particular to SQLite.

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
	"text/template"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/spanfold/spanfold/internal/definition"
)

const (
	applicationID = 0x53704664 // "SpFd", in the file's header
	maxParameters = 4096
	lockWait      = 5 * time.Second

	beginWrite = "BEGIN IMMEDIATE"
	beginRead  = "BEGIN"
)

var (
	//go:embed sqlite/migrations/*.sql
	migrationFiles embed.FS
	//go:embed sqlite/statements.sql
	statementsFile string
	//go:embed sqlite/rows.sql
	rowsFile string

	rowTemplates = template.Must(template.New("").Funcs(template.FuncMap{"quote": quote, "sqlType": sqlType}).Parse(rowsFile))
)

// writerPragmas come after the check that the file is ours. The first two take effect in a new file only.
const writerPragmas = `
	PRAGMA page_size = 8192;
	PRAGMA auto_vacuum = INCREMENTAL;
	PRAGMA journal_mode = WAL;
	PRAGMA synchronous = FULL;
	PRAGMA cache_size = -16384;
	PRAGMA temp_store = MEMORY;
	PRAGMA wal_autocheckpoint = 4096;
	PRAGMA journal_size_limit = 67108864;`

// databaseFile checks the configured database and returns its absolute path. It opens nothing:
// closing a file would drop the locks that any other connection of this process holds on it.
func databaseFile(database string) (string, error) {
	if scheme, _, isURL := strings.Cut(database, "://"); isURL {
		// The rest of a URL may hold a password.
		return "", fmt.Errorf("database: %s:// is not supported; give the path of a SQLite file", scheme)
	}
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

func openFile(path, mode string) (*sql.DB, error) {
	// A URI, so that ? and # in a path stay part of it. Windows paths need the leading slash.
	uri := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: fmt.Sprintf("mode=%s&_pragma=busy_timeout(%d)", mode, lockWait.Milliseconds()),
	}
	return sql.Open("sqlite", uri.String())
}

// openDatabase opens the file, unless it is someone else's or newer than this build.
func openDatabase(ctx context.Context, path string) (*sql.DB, error) {
	// Closing a writable connection would move a leftover WAL into the file.
	if _, err := os.Stat(path + "-wal"); err == nil {
		if err := checkReadOnly(ctx, path); err != nil {
			return nil, err
		}
	}
	return openFile(path, "rwc")
}

func checkReadOnly(ctx context.Context, path string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	db, err := openFile(path, "ro")
	if err != nil {
		return err
	}
	s, err := newSession(ctx, db)
	if err == nil {
		_, err = s.schemaVersion(ctx)
		err = errors.Join(err, s.close())
	}
	return errors.Join(err, db.Close())
}

// schemaVersion returns the number of migrations applied, or why the database must be left alone.
func (s *session) schemaVersion(ctx context.Context) (int, error) {
	var application, version, objects int
	if err := s.get(ctx, identify, nil, &application, &version, &objects); err != nil {
		return 0, err
	}
	if application != applicationID && (application != 0 || version != 0 || objects != 0) || version < 0 {
		return 0, errors.New("another application made this database; choose another file")
	}
	if latest := len(migrations()); version > latest {
		return 0, fmt.Errorf("its schema version %d is newer than this Spanfold's %d; upgrade Spanfold or choose another file", version, latest)
	}
	return version, nil
}

func (s *session) setSchemaVersion(ctx context.Context, version int) error {
	return s.script(ctx, fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, version))
}

// migrations returns the scripts in order. A released one never changes.
func migrations() []string {
	// Neither call can fail on embedded files.
	names, _ := fs.Glob(migrationFiles, "sqlite/migrations/*.sql")
	scripts := make([]string, len(names))
	for i, name := range names {
		script, _ := migrationFiles.ReadFile(name)
		scripts[i] = string(script)
	}
	return scripts
}

// becomeWriter sets the connection up for writing.
func (s *session) becomeWriter(ctx context.Context) error {
	if _, err := s.schemaVersion(ctx); err != nil {
		return err
	}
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

// causedByData reports whether the same batch would fail again, while another might not.
func causedByData(err error) bool {
	switch errorCode(err) {
	case sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_MISMATCH:
		return true
	}
	return errors.Is(err, errDamaged)
}

// explain names the database in an error, and says what to do where SQLite's words do not.
func explain(path string, err error) error {
	var hint string
	switch errorCode(err) {
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM:
		hint = "this user must be able to write the file and its folder: "
	case sqlite3.SQLITE_NOTADB:
		hint = "this is not a SQLite file; choose another: "
	case sqlite3.SQLITE_BUSY:
		hint = "another program holds the write lock: "
	}
	return fmt.Errorf("database %s: %s%w", path, hint, err)
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func sqlType(storage definition.Storage) string {
	if storage == definition.Time {
		return "TEXT"
	}
	return strings.ToUpper(string(storage))
}

// withRows fills in the parameters of a statement for many rows.
func withRows(text string, rows, width int) string {
	row := "(?" + strings.Repeat(",?", width-1) + ")"
	// With the line break, which no name of a column can hold.
	return strings.Replace(text, "\nVALUES (...)", "\nVALUES "+row+strings.Repeat(","+row, rows-1), 1)
}

// timeValue is a time as a parameter: RFC 3339 in UTC with six decimals, which sorts as text.
func timeValue(unixNanos int64) any {
	return time.Unix(0, unixNanos).UTC().Format("2006-01-02T15:04:05.000000Z")
}

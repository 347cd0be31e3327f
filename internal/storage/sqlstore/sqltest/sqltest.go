// Package sqltest makes SQLite and PostgreSQL databases for tests.
package sqltest

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/maintenance"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/postgres"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqlite"
	"github.com/spanfold/spanfold/internal/storage/storagetest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// Database is an empty database and a user's connection to it.
type Database struct {
	*storagetest.Database
	User       *sql.DB
	IsPostgres bool
}

// Each runs a test on SQLite and on PostgreSQL.
func Each(t *testing.T, test func(t *testing.T, d *Database)) {
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// SQLite returns a file that does not exist yet.
func SQLite(tb testing.TB) *Database { return SQLiteAt(tb, filepath.Join(tb.TempDir(), "spanfold.db")) }

// SQLiteAt returns the file at that path.
func SQLiteAt(tb testing.TB, path string) *Database {
	uri := url.URL{Scheme: "file", Path: path, RawQuery: "_pragma=busy_timeout(120000)"}
	d := connect(tb, "sqlite", uri.String(), path)
	d.User.SetMaxIdleConns(0) // so that the last writer to close moves the WAL into the file
	return d
}

// Postgres returns a database of the server that the tests share.
func Postgres(tb testing.TB) *Database { return PostgresAt(tb, pgtest.Database(tb)) }

// PostgresAt returns the database at that URL.
func PostgresAt(tb testing.TB, location string) *Database {
	d := connect(tb, "pgx", location, location)
	d.IsPostgres = true
	return d
}

func connect(tb testing.TB, driver, source, location string) *Database {
	user, err := sql.Open(driver, source)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, user.Close()) })
	d := &Database{User: user}
	hooks := storagetest.Hooks{
		Location:  location,
		Query:     func(query string) []string { return storagetest.ScanRows(tb, user, query) },
		Refuse:    d.refuse,
		Summarize: func() { d.Maintain(retention.Limits{}, 2*marks.MaxDelay) },
	}
	d.Database = &storagetest.Database{Hooks: hooks, TB: tb}
	return d
}

// Another returns an empty database of the same kind.
func (d *Database) Another() *Database {
	if d.IsPostgres {
		return Postgres(d.TB)
	}
	return SQLite(d.TB)
}

// Exec runs a statement as the user.
func (d *Database) Exec(statement string) {
	d.TB.Helper()
	_, err := d.User.ExecContext(d.TB.Context(), statement)
	require.NoError(d.TB, err)
}

func (d *Database) refuse(signal storage.Signal, text string) (allow func()) {
	target := map[storage.Signal]struct{ table, column string }{
		storage.Traces:  {"spanfold_spans", "name"},
		storage.Logs:    {"spanfold_logs", "body"},
		storage.Metrics: {"spanfold_series", "name"},
	}[signal]
	condition := fmt.Sprintf("'%s' IN ('', new.%s)", text, target.column)
	if !d.IsPostgres {
		d.Exec(fmt.Sprintf(`CREATE TRIGGER refuse_%s BEFORE INSERT ON %[1]s WHEN %s BEGIN SELECT RAISE(ABORT, 'refused'); END`, target.table, condition))
		return func() { d.Exec("DROP TRIGGER refuse_" + target.table) }
	}
	// Deferred, which a probe that is merely rolled back would not notice.
	d.Exec(`CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'refused' USING ERRCODE = '54000'; END $$`)
	d.Exec(fmt.Sprintf(`CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON %s INITIALLY DEFERRED FOR EACH ROW WHEN (%s) EXECUTE FUNCTION refuse()`,
		target.table, condition))
	return func() { d.Exec("DROP TRIGGER refuse ON " + target.table) }
}

// Main runs a package's tests, and fails if they leave a goroutine behind.
func Main(m *testing.M) {
	sqlite.LockWait = 2 * time.Minute // a busy machine must not make one of several writers give up
	goleak.VerifyTestMain(m)
}

// Pool opens the database as a writer would, but sets nothing up.
func (d *Database) Pool() *sqldb.DB {
	newDialect := sqlite.New
	if d.IsPostgres {
		newDialect = postgres.New
	}
	dialect, err := newDialect(d.Location)
	require.NoError(d.TB, err)
	db, err := sqldb.Open(d.TB.Context(), dialect, sqldb.MayCreate)
	require.NoError(d.TB, err)
	d.TB.Cleanup(func() { require.NoError(d.TB, db.Close()) })
	return db
}

// File returns the bytes of a SQLite file, or with a suffix those of one beside it.
func (d *Database) File(suffix string) []byte {
	content, err := os.ReadFile(d.Location + suffix)
	require.NoError(d.TB, err)
	return content
}

// Maintain does all the maintenance that is due at that distance from now, as a further collector would.
func (d *Database) Maintain(limits retention.Limits, ahead time.Duration) {
	d.TB.Helper()
	ctx, db := d.TB.Context(), d.Pool()
	s, err := db.Connect(ctx)
	require.NoError(d.TB, err)
	defer func() { require.NoError(d.TB, errors.Join(s.Close(), db.Close())) }()
	if d.IsPostgres {
		// A step would find nothing to do while a writer's own maintenance has the lock.
		const lock = "(x'53704655'::int, hashtext(current_schema()))"
		require.NoError(d.TB, s.RunText(ctx, "lock", "SELECT pg_advisory_lock"+lock))
		defer func() { require.NoError(d.TB, s.RunText(ctx, "unlock", "SELECT pg_advisory_unlock"+lock)) }()
	}
	for more := true; more; {
		more, err = maintenance.Step(ctx, s, limits, time.Now().Add(ahead))
		require.NoError(d.TB, err)
	}
}

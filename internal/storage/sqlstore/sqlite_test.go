package sqlstore_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func requireRefusedUntouched(d *sqltest.Database, cause string) {
	d.TB.Helper()
	before := d.File("")
	_, err := backend.OpenWriter(d.TB.Context(), d.Options(st.ShopDefinition))
	require.ErrorContains(d.TB, err, cause)
	require.ErrorContains(d.TB, err, d.Location)
	require.Equal(d.TB, before, d.File(""))
}

func TestNewerDatabaseIsRefusedUntouched(t *testing.T) {
	d := sqltest.SQLite(t)
	s := d.Open("")
	d.Exec("PRAGMA user_version = 1000")

	// As a crash leaves it: the version is in the log alone.
	crashed := sqltest.SQLite(t)
	for _, suffix := range []string{"", "-wal"} {
		require.NoError(t, os.WriteFile(crashed.Location+suffix, d.File(suffix), 0o600))
	}
	requireRefusedUntouched(crashed, "schema version 1000 is newer")
	assert.Equal(t, d.File("-wal"), crashed.File("-wal"))

	require.NoError(t, s.Close())
	requireRefusedUntouched(d, "schema version 1000 is newer")
}

func TestOtherFilesAreRefusedUntouched(t *testing.T) {
	d := sqltest.SQLite(t)
	d.Exec("CREATE TABLE customers (name TEXT)")
	requireRefusedUntouched(d, "another application made this database")

	require.NoError(t, os.WriteFile(d.Location, []byte(st.ShopDefinition), 0o600))
	requireRefusedUntouched(d, "not a SQLite file")
}

func TestOlderDatabaseIsMigrated(t *testing.T) {
	d := sqltest.SQLite(t)
	old, err := d.Pool().Connect(t.Context())
	require.NoError(t, err)
	require.NoError(t, schema.Migrate(t.Context(), old, old.DB.SQL().Migrations[:1]))
	require.NoError(t, old.Close())
	d.Exec(`INSERT INTO spanfold_logs (time, resource_id, scope_id, severity_number, flags, arrived_at, body, attributes)
		VALUES ('2026-03-01T12:00:00.000000Z', 1, 1, 0, 0, 0, 'kept', '{}')`)

	st.Write(t, d.Open(""), st.Cart)
	assert.Equal(t, "kept", d.Row("SELECT body FROM logs"))
	assert.Equal(t, "1", d.Row("SELECT span_count FROM requests"))
}

func TestWrongLocationsAreExplained(t *testing.T) {
	d, folder := sqltest.SQLite(t), t.TempDir()
	for location, cause := range map[string]string{
		folder:                                  "this is a folder",
		filepath.Join(folder, "absent", "a.db"): "does not exist",
		":memory:":                              "plain path",
		"mysql://user:s3cret@localhost/db":      "mysql:// is not supported",
	} {
		options := d.Options("")
		options.Database = location
		_, err := backend.OpenWriter(t.Context(), options)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestPathIsNoURL(t *testing.T) {
	d := sqltest.SQLiteAt(t, filepath.Join(t.TempDir(), "größe 100%25 #1.db"))
	st.Write(t, d.Open(""), st.Cart)
	assert.FileExists(t, d.Location)
	assert.Equal(t, "wal", d.Row("PRAGMA journal_mode"))
}

func TestValuesHaveSQLiteTypes(t *testing.T) {
	d := sqltest.SQLite(t)
	st.Write(t, d.Open(""), st.Cart, st.FirstQuery)
	assert.Equal(t, "text|text|integer|real|integer|real|integer|real", d.Row(`SELECT typeof(request_id), typeof(start_time),
		typeof(duration), typeof(duration_ms), typeof(failed), typeof(weight), typeof(db_calls), typeof(db_time_ms) FROM requests`))
	assert.Equal(t, []string{"start_time|TEXT", "duration_ms|REAL", "failed|BOOLEAN", "http_status|INTEGER"}, d.Rows(
		`SELECT name, type FROM pragma_table_info('requests') WHERE name IN ('start_time', 'duration_ms', 'failed', 'http_status')`))
}

func TestLookUpsUseIndexes(t *testing.T) {
	d := sqltest.SQLite(t)
	d.Open(st.ShopDefinition)
	for _, query := range []string{
		"SELECT * FROM spans WHERE trace_id = 'a'",
		"SELECT * FROM logs WHERE trace_id = 'a'",
		"SELECT * FROM logs WHERE time > '2026'",
		"SELECT * FROM requests WHERE trace_id = 'a'",
		"SELECT * FROM requests WHERE start_time > '2026' ORDER BY start_time DESC LIMIT 10",
		"SELECT * FROM shop_request JOIN shop_query USING (trace_id, request_id) WHERE shop_request.start_time BETWEEN '2026' AND '2027'",
	} {
		for _, step := range d.Rows("EXPLAIN QUERY PLAN " + query) {
			assert.NotContains(t, step, "SCAN", query)
		}
	}
}

func TestReaderDoesNotBlockTheWriter(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s := d.Open(st.ShopDefinition)
		st.Write(t, s, st.Cart, st.FirstQuery)
		rows, err := d.User.QueryContext(t.Context(), "SELECT span_id FROM spans")
		require.NoError(t, err)
		require.True(t, rows.Next())

		st.Write(t, s, st.SecondQuery)
		d.RequireFullCart()

		assert.True(t, rows.Next())
		assert.False(t, rows.Next(), "the reader keeps its snapshot")
		require.NoError(t, rows.Err())
		require.NoError(t, rows.Close())
	})
}

func TestBothDatabasesHaveTheSameMigrations(t *testing.T) {
	names := func(folder string) (all []string) {
		files, err := os.ReadDir(folder + "/migrations")
		require.NoError(t, err)
		for i, file := range files {
			require.Regexp(t, fmt.Sprintf(`^%03d_\w+\.sql$`, i+1), file.Name(), "a file's place is its schema version")
			all = append(all, file.Name())
		}
		return all
	}
	assert.Equal(t, names("sqlite"), names("postgres"))
}

func TestStartWaitsForAQueryOnTheStoppedFile(t *testing.T) {
	d := sqltest.SQLite(t)
	s := d.Open(st.ShopDefinition)
	st.Write(t, s, st.Cart, st.FirstQuery)
	require.NoError(t, s.Close())
	rows, err := d.User.QueryContext(t.Context(), "SELECT span_id FROM spans")
	require.NoError(t, err)
	require.True(t, rows.Next())
	time.AfterFunc(100*time.Millisecond, func() { assert.NoError(t, errors.Join(rows.Err(), rows.Close())) })

	st.Write(t, d.Open(st.ShopDefinition), st.SecondQuery)
	d.RequireFullCart()
	assert.Equal(t, "wal", d.Row("PRAGMA journal_mode"))
}

func TestReaderInTheSameProcessLetsAStoppingWriterEndItsLog(t *testing.T) {
	d := sqltest.SQLite(t)
	s, reader := d.Open(""), d.Client()
	st.Write(t, s, st.Cart)
	_, err := reader.Catalog(t.Context())
	require.NoError(t, err)
	require.FileExists(t, d.Location+"-wal")
	require.NoError(t, s.Close())
	assert.NoFileExists(t, d.Location+"-wal")
}

package store

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
)

func newDatabase(tb testing.TB) *testDatabase {
	return databaseAt(tb, filepath.Join(tb.TempDir(), "spanfold.db"))
}

func databaseAt(tb testing.TB, path string) *testDatabase {
	user, err := openFile(path, mayCreate)
	require.NoError(tb, err)
	user.SetMaxIdleConns(0)
	tb.Cleanup(func() { require.NoError(tb, user.Close()) })
	return &testDatabase{tb: tb, location: path, user: user}
}

// commits counts the commit frames of the write-ahead log: https://sqlite.org/fileformat.html#wal_file_format
// In PostgreSQL it counts the transactions that wrote spans.
func (d *testDatabase) commits() (n int) {
	if d.isPostgres() {
		return len(d.rows("SELECT DISTINCT xmin::text FROM spanfold_spans"))
	}
	const logHeader, frameHeader = 32, 24
	log := d.file("-wal")
	for at := logHeader; at < len(log); at += frameHeader + int(binary.BigEndian.Uint32(log[8:])) {
		if binary.BigEndian.Uint32(log[at+4:]) != 0 {
			n++
		}
	}
	return n
}

func (d *testDatabase) file(suffix string) []byte {
	content, err := os.ReadFile(d.location + suffix)
	require.NoError(d.tb, err)
	return content
}

func (d *testDatabase) requireRefusedUntouched(cause string) {
	d.tb.Helper()
	before := d.file("")
	_, err := Open(d.tb.Context(), d.options(shopDefinition))
	require.ErrorContains(d.tb, err, cause)
	require.ErrorContains(d.tb, err, d.location)
	require.Equal(d.tb, before, d.file(""))
}

func TestNewerDatabaseIsRefusedUntouched(t *testing.T) {
	d := newDatabase(t)
	s := d.open("")
	d.exec("PRAGMA user_version = 1000")

	// As a crash leaves it: the version is in the log alone.
	crashed := newDatabase(t)
	for _, suffix := range []string{"", "-wal"} {
		require.NoError(t, os.WriteFile(crashed.location+suffix, d.file(suffix), 0o600))
	}
	crashed.requireRefusedUntouched("schema version 1000 is newer")
	assert.Equal(t, d.file("-wal"), crashed.file("-wal"))

	require.NoError(t, s.Close())
	d.requireRefusedUntouched("schema version 1000 is newer")
}

func TestOtherFilesAreRefusedUntouched(t *testing.T) {
	d := newDatabase(t)
	d.exec("CREATE TABLE customers (name TEXT)")
	d.requireRefusedUntouched("another application made this database")

	require.NoError(t, os.WriteFile(d.location, []byte(shopDefinition), 0o600))
	d.requireRefusedUntouched("not a SQLite file")
}

func TestOlderDatabaseIsMigrated(t *testing.T) {
	d := newDatabase(t)
	old, err := newSession(t.Context(), d.pool())
	require.NoError(t, err)
	require.NoError(t, old.migrate(t.Context(), sqliteSQL.migrations[:1]))
	require.NoError(t, old.close())
	d.exec(`INSERT INTO spanfold_logs (time, resource_id, scope_id, severity_number, flags, arrived_at, body, attributes)
		VALUES ('2026-03-01T12:00:00.000000Z', 1, 1, 0, 0, 0, 'kept', '{}')`)

	write(t, d.open(""), cart)
	assert.Equal(t, "kept", d.row("SELECT body FROM logs"))
	assert.Equal(t, "1", d.row("SELECT span_count FROM requests"))
}

func TestBothDatabasesHaveTheSameMigrations(t *testing.T) {
	names := func(folder string) (all []string) {
		files, err := sqlFiles.ReadDir(folder + "/migrations")
		require.NoError(t, err)
		for i, file := range files {
			require.Regexp(t, fmt.Sprintf(`^%03d_\w+\.sql$`, i+1), file.Name(), "a file's place is its schema version")
			all = append(all, file.Name())
		}
		return all
	}
	assert.Equal(t, names("sqlite"), names("postgres"))
}

func TestWrongLocationsAreExplained(t *testing.T) {
	d, folder := newDatabase(t), t.TempDir()
	for location, cause := range map[string]string{
		folder:                                  "this is a folder",
		filepath.Join(folder, "absent", "a.db"): "does not exist",
		":memory:":                              "plain path",
		"mysql://user:s3cret@localhost/db":      "mysql:// is not supported",
	} {
		options := d.options("")
		options.Database = location
		_, err := Open(t.Context(), options)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestLockedOrFullDatabaseIsRetriedAndRecovers(t *testing.T) {
	d := newDatabase(t)
	s := d.open(shopDefinition)
	write(t, s, cart)
	large := tracesOf(firstQuery)
	firstSpan(large).SetName(strings.Repeat("x", 1<<20))
	requireRetryable := func(cause string) {
		err := s.WriteTraces(t.Context(), large)
		require.ErrorContains(t, err, cause)
		require.False(t, consumererror.IsPermanent(err))
	}

	other, err := newSession(t.Context(), d.pool())
	require.NoError(t, err)
	require.NoError(t, s.writer.script(t.Context(), "PRAGMA busy_timeout = 1"))
	require.NoError(t, other.transact(t.Context(), beginWrite, func() error {
		requireRetryable("another program holds the write lock")
		return nil
	}))
	require.NoError(t, other.close())

	require.NoError(t, s.writer.script(t.Context(), "PRAGMA max_page_count = 1"))
	requireRetryable("disk is full")
	require.NoError(t, s.writer.script(t.Context(), "PRAGMA max_page_count = 100000"))

	write(t, s, firstQuery, secondQuery)
	d.requireFullCart()
}

func TestPathIsNoURL(t *testing.T) {
	d := databaseAt(t, filepath.Join(t.TempDir(), "größe 100%25 #1.db"))
	write(t, d.open(""), cart)
	assert.FileExists(t, d.location)
	assert.Equal(t, "wal", d.row("PRAGMA journal_mode"))
}

func TestValuesHaveSQLiteTypes(t *testing.T) {
	d := newDatabase(t)
	write(t, d.open(""), cart, firstQuery)
	assert.Equal(t, "text|text|integer|real|integer|real|integer|real", d.row(`SELECT typeof(request_id), typeof(start_time),
		typeof(duration), typeof(duration_ms), typeof(failed), typeof(weight), typeof(db_calls), typeof(db_time_ms) FROM requests`))
	assert.Equal(t, []string{"start_time|TEXT", "duration_ms|REAL", "failed|BOOLEAN", "http_status|INTEGER"}, d.rows(
		`SELECT name, type FROM pragma_table_info('requests') WHERE name IN ('start_time', 'duration_ms', 'failed', 'http_status')`))
}

func TestLookUpsUseIndexes(t *testing.T) {
	d := newDatabase(t)
	d.open(shopDefinition)
	for _, query := range []string{
		"SELECT * FROM spans WHERE trace_id = 'a'",
		"SELECT * FROM logs WHERE trace_id = 'a'",
		"SELECT * FROM logs WHERE time > '2026'",
		"SELECT * FROM requests WHERE trace_id = 'a'",
		"SELECT * FROM requests WHERE start_time > '2026' ORDER BY start_time DESC LIMIT 10",
		"SELECT * FROM shop_request JOIN shop_query USING (trace_id, request_id) WHERE shop_request.start_time BETWEEN '2026' AND '2027'",
	} {
		for _, step := range d.rows("EXPLAIN QUERY PLAN " + query) {
			assert.NotContains(t, step, "SCAN", query)
		}
	}
}

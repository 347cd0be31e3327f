//go:build unix

package viewer

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// One period is written through the store, and copied in SQL to make a week.
const (
	benchPeriod         = 40 * time.Minute
	benchPeriods        = int(7 * 24 * time.Hour / benchPeriod)
	benchPeriodRequests = 4000
	benchReportInterval = 30 * time.Second
)

var (
	benchStart = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	benchEnd   = benchStart.Add(time.Duration(benchPeriods) * benchPeriod)
)

// benchDatabase is a database and a connection that goes past the store.
type benchDatabase struct {
	tb       testing.TB
	location string
	db       *sql.DB
}

func (d *benchDatabase) isPostgres() bool { return strings.HasPrefix(d.location, "postgres://") }

func openBenchDatabase(tb testing.TB, location string) *benchDatabase {
	d := &benchDatabase{tb: tb, location: location}
	driver, source := "sqlite", location+"?_pragma=busy_timeout(60000)&_pragma=synchronous(0)&_pragma=cache_size(-400000)&_pragma=temp_store(2)"
	if d.isPostgres() {
		driver, source = "pgx", location
	}
	var err error
	d.db, err = sql.Open(driver, source)
	require.NoError(tb, err)
	d.db.SetMaxOpenConns(1)
	tb.Cleanup(func() { require.NoError(tb, d.db.Close()) })
	return d
}

// benchFile returns a SQLite file with a million requests. One in the folder SPANFOLD_BENCH_DIR is kept for the next run.
func benchFile(tb testing.TB) *benchDatabase {
	folder := os.Getenv("SPANFOLD_BENCH_DIR")
	if folder == "" {
		folder = tb.TempDir()
	}
	require.NoError(tb, os.MkdirAll(folder, 0o750))
	path := filepath.Join(folder, "million.db")
	if _, err := os.Stat(path); err != nil {
		unfinished := openBenchDatabase(tb, fmt.Sprintf("%s.%d", path, os.Getpid()))
		unfinished.fill(benchPeriods, benchPeriodRequests)
		require.NoError(tb, unfinished.db.Close())
		require.NoError(tb, os.Rename(unfinished.location, path))
	}
	d := openBenchDatabase(tb, path)
	d.settle()
	return d
}

func (d *benchDatabase) exec(format string, args ...any) {
	d.tb.Helper()
	_, err := d.db.ExecContext(d.tb.Context(), fmt.Sprintf(format, args...))
	require.NoError(d.tb, err)
}

func (d *benchDatabase) number(query string) (n int64) {
	d.tb.Helper()
	require.NoError(d.tb, d.db.QueryRowContext(d.tb.Context(), query).Scan(&n))
	return n
}

func (d *benchDatabase) openStore() storage.Writer {
	pools, err := definition.Load(nil)
	require.NoError(d.tb, err)
	s, err := backend.OpenWriter(d.tb.Context(), storage.WriterOptions{
		Database: d.location, Pools: pools, CacheBytes: 32 << 20, Telemetry: componenttest.NewNopTelemetrySettings(),
	})
	require.NoError(d.tb, err)
	d.tb.Cleanup(func() { require.NoError(d.tb, s.Close()) })
	return s
}

// settle lets the store migrate the database and refresh the statistics. It then marks the last
// full chunk as changed, as one is while data arrives.
func (d *benchDatabase) settle() {
	s := d.openStore()
	const newest = "(SELECT max(id) / 4096 - 1 FROM spanfold_traces)"
	d.exec("DELETE FROM spanfold_marks WHERE chunk = " + newest + " AND marked_at = 1")
	d.exec("UPDATE spanfold_marks SET marked_at = 0")
	for d.number("SELECT count(*) FROM spanfold_marks") > 0 {
		time.Sleep(100 * time.Millisecond)
	}
	require.NoError(d.tb, s.Close())
	d.exec("INSERT INTO spanfold_marks (chunk, marked_at) VALUES (" + newest + ", 1) ON CONFLICT DO NOTHING")
	if d.isPostgres() {
		d.exec("VACUUM ANALYZE") // as autovacuum would have
	}
}

func (d *benchDatabase) fill(periods, requests int) {
	s, ctx := d.openStore(), d.tb.Context()
	traffic := newBenchTraffic(rand.New(rand.NewPCG(6, 0)))
	for traffic.requests < requests {
		traffic.addTrace(benchStart.Add(benchPeriod / time.Duration(requests) * time.Duration(traffic.requests)))
	}
	require.NoError(d.tb, s.WriteTraces(ctx, traffic.traces))
	require.NoError(d.tb, s.WriteLogs(ctx, traffic.logs))
	for offset := time.Duration(0); offset < benchPeriod; offset += benchReportInterval {
		require.NoError(d.tb, s.WriteMetrics(ctx, traffic.metrics(benchStart.Add(offset))))
	}
	require.NoError(d.tb, s.Close())

	d.exec("UPDATE spanfold_traces SET created_at = %d, arrived_at = %[1]d", benchStart.Add(benchPeriod).Unix())
	for _, table := range []string{"spanfold_logs", "spanfold_errors", "spanfold_points"} {
		d.exec("UPDATE %s SET arrived_at = time_ns / 1000000000", table)
	}
	for _, table := range []struct{ name, key string }{
		{"spanfold_traces", "id"}, {"spanfold_spans", "trace"}, {"spanfold_rows_1", "spanfold_trace"},
		{"spanfold_logs", "id"}, {"spanfold_errors", "time_ns"}, {"spanfold_points", "id"},
	} {
		d.multiply(table.name, table.key, periods)
	}
	d.exec("INSERT INTO spanfold_marks (chunk, marked_at) SELECT DISTINCT id / 4096, 0 FROM spanfold_traces WHERE TRUE ON CONFLICT DO NOTHING")
}

// multiply copies the rows of a table into each later period.
func (d *benchDatabase) multiply(table, key string, periods int) {
	d.exec("CREATE TEMPORARY TABLE seed AS SELECT * FROM %s ORDER BY %s", table, key)
	rows, err := d.db.QueryContext(d.tb.Context(), "SELECT * FROM "+table+" LIMIT 0")
	require.NoError(d.tb, err)
	columns, err := rows.Columns()
	require.NoError(d.tb, err)
	require.NoError(d.tb, rows.Err())
	require.NoError(d.tb, rows.Close()) //nolint:sqlclosecheck // the only connection is needed below
	keys := d.number("SELECT max(" + key + ") FROM seed")
	tx, err := d.db.BeginTx(d.tb.Context(), nil)
	require.NoError(d.tb, err)
	for period := 1; period < periods; period++ {
		values := make([]string, len(columns))
		for i, column := range columns {
			if values[i] = d.shifted(column, period); column == key && key != "time_ns" {
				values[i] = fmt.Sprint(key, " + ", keys*int64(period))
			}
		}
		_, err = tx.ExecContext(d.tb.Context(), "INSERT INTO "+table+" SELECT "+strings.Join(values, ", ")+" FROM seed")
		require.NoError(d.tb, err)
	}
	require.NoError(d.tb, tx.Commit())
	d.exec("DROP TABLE seed")
	if d.isPostgres() && key == "id" {
		d.exec("SELECT setval(pg_get_serial_sequence('%s', 'id'), %d)", table, keys*int64(periods))
	}
}

// shifted returns the SQL for a column's value in a later period.
func (d *benchDatabase) shifted(column string, period int) string {
	shift := time.Duration(period) * benchPeriod
	seconds := int64(shift.Seconds())
	switch column {
	case "trace_id":
		return fmt.Sprintf("substr(trace_id, 1, 28) || '%04x'", period)
	case "start_ns", "time_ns", "observed_ns":
		return fmt.Sprint(column, " + ", shift.Nanoseconds())
	case "created_at", "arrived_at":
		return fmt.Sprint(column, " + ", seconds)
	case "start_time", "time":
		if d.isPostgres() {
			return fmt.Sprintf(`"%s" + interval '%d seconds'`, column, seconds)
		}
		return fmt.Sprintf("strftime('%%Y-%%m-%%dT%%H:%%M:%%S', unixepoch(substr(%s, 1, 19)) + %d, 'unixepoch') || substr(%[1]s, 20)", column, seconds)
	case "error_key":
		if d.isPostgres() {
			return fmt.Sprintf(`error_key || '\x%04x'::bytea`, period)
		}
		return fmt.Sprintf("unhex(nullif(hex(error_key), '') || '%04x')", period)
	}
	return `"` + column + `"`
}

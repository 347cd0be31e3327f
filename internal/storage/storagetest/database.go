package storagetest

import (
	"database/sql"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// Database is one test's database. Its methods fail the test, and what they open is closed when it ends.
type Database struct {
	Hooks
	TB      testing.TB
	backend Backend
}

// NewDatabase returns an empty database.
func NewDatabase(tb testing.TB, backend Backend) *Database {
	return &Database{Hooks: backend(tb), TB: tb, backend: backend}
}

// Another returns an empty database of the same backend.
func (d *Database) Another() *Database { return NewDatabase(d.TB, d.backend) }

// Options has the pool "shop" with that YAML, or the built-in pool alone for none.
func (d *Database) Options(shop string) storage.WriterOptions {
	d.TB.Helper()
	folder := d.TB.TempDir()
	if shop != "" {
		require.NoError(d.TB, os.WriteFile(filepath.Join(folder, "shop.yaml"), []byte(shop), 0o600))
	}
	pools, err := definition.Load([]string{folder})
	require.NoError(d.TB, err)
	return storage.WriterOptions{Database: d.Location, Pools: pools, CacheBytes: 32 << 20, Telemetry: componenttest.NewNopTelemetrySettings()}
}

// Open returns a writer with Options(shop).
func (d *Database) Open(shop string) storage.Writer {
	d.TB.Helper()
	return d.OpenWith(d.Options(shop))
}

// OpenWith returns a writer.
func (d *Database) OpenWith(options storage.WriterOptions) storage.Writer {
	d.TB.Helper()
	writer, err := backend.OpenWriter(d.TB.Context(), options)
	require.NoError(d.TB, err)
	d.TB.Cleanup(func() { require.NoError(d.TB, writer.Close()) })
	return writer
}

// AwaitSettled returns when rows and statistics are right. Call it between a write and a question to a reader.
func (d *Database) AwaitSettled() {
	if d.Settle != nil {
		d.Settle()
	}
}

// Rows returns the result of a query once the database has settled.
func (d *Database) Rows(query string) []string {
	d.TB.Helper()
	d.AwaitSettled()
	return d.Query(query)
}

// Row is Rows for a query with one row.
func (d *Database) Row(query string) string {
	d.TB.Helper()
	rows := d.Rows(query)
	require.Len(d.TB, rows, 1, query)
	return rows[0]
}

// Counts returns the number of rows in each of the tables, with "|" between them.
func (d *Database) Counts(tables ...string) string {
	d.TB.Helper()
	return d.Row("SELECT (SELECT count(*) FROM " + strings.Join(tables, "), (SELECT count(*) FROM ") + ")")
}

// ScanRows runs a query, and returns each row as its values with "|" between them.
// NULL is "NULL", a boolean 0 or 1, and a time RFC 3339 in UTC with six decimals.
func ScanRows(tb testing.TB, db *sql.DB, query string) []string {
	tb.Helper()
	rows, err := db.QueryContext(tb.Context(), query)
	require.NoError(tb, err, query)
	defer func() { require.NoError(tb, rows.Close()) }()
	columns, err := rows.Columns()
	require.NoError(tb, err)
	texts := make([]string, len(columns))
	targets := make([]any, len(columns))
	for i := range texts {
		targets[i] = (*cell)(&texts[i])
	}
	var lines []string
	for rows.Next() {
		require.NoError(tb, rows.Scan(targets...))
		lines = append(lines, strings.Join(texts, "|"))
	}
	require.NoError(tb, rows.Err())
	return lines
}

type cell string

// Scan implements [sql.Scanner].
func (c *cell) Scan(value any) error {
	switch v := value.(type) {
	case nil:
		value = "NULL"
	case *string: // as ClickHouse's driver gives some text that may be NULL
		value = *v
	case big.Int:
		value = v.String()
	case *big.Int:
		value = v.String()
	case time.Time:
		value = fold.TimeText(v.UnixNano())
	case bool:
		value = map[bool]string{false: "0", true: "1"}[v]
	}
	var text sql.NullString
	err := text.Scan(value)
	*c = cell(text.String)
	return err
}

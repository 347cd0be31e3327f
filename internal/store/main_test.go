package store

import (
	"database/sql"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/goleak"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

func TestMain(m *testing.M) {
	lockWait = 2 * time.Minute // a busy machine must not make one of several writers give up
	goleak.VerifyTestMain(m)
}

// testDatabase is an empty database and a user's connection to it. Tests that use eachDatabase
// keep to SQL that any database takes.
type testDatabase struct {
	tb       testing.TB
	location string
	user     *sql.DB
}

// eachDatabase runs a test on SQLite and on PostgreSQL.
func eachDatabase(t *testing.T, test func(t *testing.T, d *testDatabase)) {
	t.Run("sqlite", func(t *testing.T) { test(t, newDatabase(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, newPostgres(t)) })
}

func newPostgres(tb testing.TB) *testDatabase { return postgresAt(tb, pgtest.Database(tb)) }

func postgresAt(tb testing.TB, url string) *testDatabase {
	user, err := sql.Open("pgx", url)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, user.Close()) })
	return &testDatabase{tb: tb, location: url, user: user}
}

func (d *testDatabase) isPostgres() bool { return strings.HasPrefix(d.location, "postgres://") }

// another returns an empty database of the same kind.
func (d *testDatabase) another() *testDatabase {
	if d.isPostgres() {
		return newPostgres(d.tb)
	}
	return newDatabase(d.tb)
}

// pool opens the database as a store would, but sets nothing up.
func (d *testDatabase) pool() *database {
	db, err := openDatabase(d.tb.Context(), d.location, mayCreate)
	require.NoError(d.tb, err)
	d.tb.Cleanup(func() { require.NoError(d.tb, db.Close()) })
	return db
}

// readTrace reads by way of the store's connections.
func readTrace(tb testing.TB, s *Store, id pcommon.TraceID) (traces ptrace.Traces) {
	tb.Helper()
	require.NoError(tb, (&Reader{s.db}).Read(tb.Context(), func(tx *Tx) (err error) {
		traces, err = tx.ReadTrace(tb.Context(), id)
		return err
	}))
	return traces
}

// cell scans a value as the text that SQLite would give.
type cell struct{ sql.NullString }

func (c *cell) Scan(value any) error {
	switch v := value.(type) {
	case time.Time:
		value = timeValue(v.UnixNano())
	case bool:
		value = map[bool]string{false: "0", true: "1"}[v]
	}
	return c.NullString.Scan(value)
}

const shopDefinition = `
when: resource.attributes["service.name"] == "shop"
columns:
  - name: queries
    when: span.attributes["db.query.text"] != nil
    take: count
    measure: [max]
  - name: last_statement
    value: span.attributes["db.query.text"]
    type: string
    take: last
details:
  query:
    when: span.attributes["db.query.text"] != nil
    columns:
      - name: statement
        value: span.attributes["db.query.text"]
        type: string
`

// options has the pool "shop" with that YAML, or the built-in pool alone for none.
func (d *testDatabase) options(shop string) Options {
	d.tb.Helper()
	folder := d.tb.TempDir()
	if shop != "" {
		require.NoError(d.tb, os.WriteFile(filepath.Join(folder, "shop.yaml"), []byte(shop), 0o600))
	}
	pools, err := definition.Load([]string{folder})
	require.NoError(d.tb, err)
	return Options{Database: d.location, Pools: pools, CacheBytes: 32 << 20, Telemetry: componenttest.NewNopTelemetrySettings()}
}

func (d *testDatabase) open(shop string) *Store {
	d.tb.Helper()
	return d.openWith(d.options(shop))
}

func (d *testDatabase) openWith(options Options) *Store {
	d.tb.Helper()
	s, err := Open(d.tb.Context(), options)
	require.NoError(d.tb, err)
	d.tb.Cleanup(func() { require.NoError(d.tb, s.Close()) })
	return s
}

func (d *testDatabase) exec(query string) {
	d.tb.Helper()
	_, err := d.user.ExecContext(d.tb.Context(), query)
	require.NoError(d.tb, err)
}

// rows returns each row as its values with "|" between them.
func (d *testDatabase) rows(query string) []string {
	d.tb.Helper()
	rows, err := d.user.QueryContext(d.tb.Context(), query)
	require.NoError(d.tb, err)
	defer func() { require.NoError(d.tb, rows.Close()) }()
	columns, err := rows.Columns()
	require.NoError(d.tb, err)
	var lines []string
	for rows.Next() {
		values, targets := make([]cell, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		require.NoError(d.tb, rows.Scan(targets...))
		texts := make([]string, len(values))
		for i, value := range values {
			if texts[i] = value.String; !value.Valid {
				texts[i] = "NULL"
			}
		}
		lines = append(lines, strings.Join(texts, "|"))
	}
	require.NoError(d.tb, rows.Err())
	return lines
}

func (d *testDatabase) row(query string) string {
	d.tb.Helper()
	rows := d.rows(query)
	require.Len(d.tb, rows, 1, query)
	return rows[0]
}

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func at(sinceNoon time.Duration) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(noon.Add(sinceNoon))
}

func traceID(n uint64) (id pcommon.TraceID) {
	binary.BigEndian.PutUint64(id[8:], n)
	return id
}

// testSpan starts id milliseconds after noon and takes two. With a statement it is a database call.
type testSpan struct {
	trace                   uint64
	id, parent, transaction int64
	remoteParent            bool
	statement               string
}

func tracesOf(spans ...testSpan) ptrace.Traces {
	traces := ptrace.NewTraces()
	rs := traces.ResourceSpans().AppendEmpty()
	rs.Resource().Attributes().PutStr("service.name", "shop")
	dest := rs.ScopeSpans().AppendEmpty().Spans()
	for _, s := range spans {
		span := dest.AppendEmpty()
		span.SetTraceID(traceID(s.trace))
		span.SetSpanID(spanID(s.id))
		span.SetParentSpanID(spanID(s.parent))
		span.SetName("GET /cart")
		span.SetStartTimestamp(at(time.Duration(s.id) * time.Millisecond))
		span.SetEndTimestamp(at(time.Duration(s.id+2) * time.Millisecond))
		if s.remoteParent {
			span.SetKind(ptrace.SpanKindServer)
			span.SetFlags(0x300)
		}
		if s.transaction != 0 {
			span.Attributes().PutStr("elastic.transaction_id", spanID(s.transaction).String())
		}
		if s.statement != "" {
			span.Attributes().PutStr("db.system.name", "postgresql")
			span.Attributes().PutStr("db.query.text", s.statement)
		}
	}
	return traces
}

func firstSpan(traces ptrace.Traces) ptrace.Span {
	return traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0)
}

func write(tb testing.TB, s *Store, spans ...testSpan) {
	tb.Helper()
	require.NoError(tb, s.WriteTraces(tb.Context(), tracesOf(spans...)))
}

// The spans of one request.
var (
	cart        = testSpan{trace: 1, id: 1}
	firstQuery  = testSpan{trace: 1, id: 2, parent: 1, statement: "SELECT 1"}
	secondQuery = testSpan{trace: 1, id: 3, parent: 1, statement: "SELECT 2"}
)

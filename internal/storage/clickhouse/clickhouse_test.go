package clickhouse_test

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/maintain"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
	"github.com/spanfold/spanfold/internal/testutil/chtest"
)

// writeAt moves the spans to the present. The suite's are months old, and so are always looked up in all of history.
func writeAt(t *testing.T, now time.Time, writer storage.Writer, spans ...st.Span) {
	t.Helper()
	traces := st.TracesOf(spans...)
	shift := pcommon.Timestamp(now.Sub(st.Noon))
	for _, span := range st.SpansIn(traces).All() {
		span.SetStartTimestamp(span.StartTimestamp() + shift)
		span.SetEndTimestamp(span.EndTimestamp() + shift)
	}
	require.NoError(t, writer.WriteTraces(t.Context(), traces))
}

func TestLiveTraceIsJoinedAcrossWritersAndALongPause(t *testing.T) {
	now := time.Now()
	d := newDatabase(t)
	one, other := d.Open(st.ShopDefinition), d.Open(st.ShopDefinition)
	writeAt(t, now, one, st.Cart, st.FirstQuery)
	writeAt(t, now, other, st.Cart)
	require.Equal(t, "2", d.Row("SELECT span_count FROM requests"))

	d.exec("INSERT INTO DB.spanfold_notes SELECT * REPLACE (noted_at - 3600 AS noted_at) FROM DB.spanfold_notes")
	d.exec("DELETE FROM DB.spanfold_notes WHERE noted_at > now() - 3000")
	writeAt(t, now, d.Open(st.ShopDefinition), st.SecondQuery)
	d.RequireFullCart()
}

func TestFirstOfTwoSpansWithTheSameIDsStays(t *testing.T) {
	d := newDatabase(t)
	var conflicts atomic.Int64
	options := d.Options("")
	options.OnConflict = func(spans int) { conflicts.Add(int64(spans)) }
	one, other := d.OpenWith(options), d.Open("")
	st.Write(t, one, st.Cart)
	for writer, start := range map[storage.Writer]time.Duration{one: time.Second, other: time.Hour} {
		traces := st.TracesOf(st.Cart)
		st.FirstSpan(traces).SetName("impostor")
		st.FirstSpan(traces).SetStartTimestamp(st.At(start))
		require.NoError(t, writer.WriteTraces(t.Context(), traces))
	}
	assert.Equal(t, "GET /cart", d.Row("SELECT name FROM spans"))
	assert.Equal(t, "GET /cart", d.Row("SELECT request_name FROM requests"))
	assert.Equal(t, "1", d.Row("SELECT sum(count) FROM requests_statistics"))
	assert.EqualValues(t, 1, conflicts.Load())
}

func TestStateHasSizeLagAndRejectedRecords(t *testing.T) {
	d := newDatabase(t)
	w := d.Open("")
	d.Refuse(storage.Logs, "bad")
	require.NoError(t, w.WriteLogs(t.Context(), st.LogsOf("good", "bad")))
	state, err := storage.Inspect(t.Context(), d.Client())
	require.NoError(t, err)
	assert.Positive(t, state.Size)
	assert.EqualValues(t, 1, state.Rejected)
	assert.NotZero(t, state.UnsettledSince)

	require.NoError(t, w.Close())
	state, err = storage.Inspect(t.Context(), d.Client())
	require.NoError(t, err)
	assert.Zero(t, state.UnsettledSince)
}

func TestRetryOfAnInsertThatWasStoredDoublesNothing(t *testing.T) {
	d := newDatabase(t)
	w := d.Open("")
	// The records are stored, and then the call fails.
	d.exec("RENAME TABLE DB.spanfold_resources TO DB.away")
	st.RequireRetryable(t, w.WriteLogs(t.Context(), st.LogsOf("a", "a")))
	require.Equal(t, "2", d.Counts("logs"))
	d.exec("RENAME TABLE DB.away TO DB.spanfold_resources")

	require.NoError(t, w.WriteLogs(t.Context(), st.LogsOf("a", "a")))
	assert.Equal(t, "2", d.Counts("logs"))
	require.NoError(t, w.WriteLogs(t.Context(), st.LogsOf("a", "a")))
	assert.Equal(t, "4", d.Counts("logs"), "equal records that are no retry are all kept")
}

func statisticsBy(t *testing.T, reader storage.Reader, by string, within storage.Range) storage.Statistics {
	t.Helper()
	catalog, err := reader.Catalog(t.Context())
	require.NoError(t, err)
	table := catalog[0].Base
	found, err := reader.Statistics(t.Context(), storage.StatisticsQuery{
		Selection: storage.Selection{Table: table, Range: within}, Measure: table.Column("duration_ms"),
		By: table.Column(by), Order: storage.ByCount, MaxSteps: 10, MaxGroups: 100,
	})
	require.NoError(t, err)
	return found
}

func TestStatisticsOutliveTheirRows(t *testing.T) {
	d := newDatabase(t)
	// A short retention has short periods. The writer itself would not delete them within this test.
	options := d.Options(st.ShopDefinition)
	options.Retention = 30 * time.Minute
	early := d.OpenWith(options)
	st.Write(t, early, st.Cart, st.FirstQuery, st.Span{Trace: 2, ID: 1})
	require.NoError(t, early.WriteLogs(t.Context(), st.LogsOf("old")))
	require.NoError(t, early.WriteMetrics(t.Context(), st.GaugesOf("old")))
	require.NoError(t, early.Close())
	d.Summarize()
	cutoff := time.Unix(int64(maintain.Period(time.Now(), options.Retention)), 0)
	if cutoff.Equal(time.Unix(int64(maintain.Period(time.Now(), 0)), 0)) {
		time.Sleep(time.Until(cutoff)) // in a day's last minute, both kinds of period end together
	}

	// The second trace's row moves to the later period, and must not count in both.
	late := d.Open(st.ShopDefinition)
	st.Write(t, late, st.Span{Trace: 2, ID: 2, Parent: 1, Statement: "SELECT 2"})
	d.Settle()
	for range 2 {
		d.onShards(func(ctx context.Context, shard *cluster.Server) error { return maintain.Expire(ctx, shard, cutoff) })
	}
	assert.Equal(t, "1|1|1|0|0", d.Counts("spans", "requests", "shop_query", "logs", "metrics"))

	st.Write(t, late, st.Span{Trace: 3, ID: 1})
	for _, when := range []string{"fresh", "summarized"} {
		assert.Equal(t, "3|2", d.Row("SELECT sum(count), sum(db_calls_sum) FROM requests_statistics"), when)
		assert.Equal(t, "1", d.Row("SELECT sum(count) FROM calls_statistics"), when)
		minute := storage.Range{From: st.Noon, To: st.Noon.Add(time.Minute)}
		found := statisticsBy(t, d.Client(), "service_version", minute)
		assert.EqualValues(t, 3, found.Total.Count, when)
		assert.InEpsilon(t, 3, found.Total.Distribution.Weight(), 1e-9, when)
		assert.Equal(t, minute.WholeBuckets(), found.Counted, when)
		found = statisticsBy(t, d.Client(), "host_name", minute)
		assert.EqualValues(t, 2, found.Total.Count, when)
		assert.True(t, found.DeletedLeftOut, when)
		d.Summarize()
	}
}

func TestChangedFlagsApplyToSummarizedRows(t *testing.T) {
	d := newDatabase(t)
	w := d.Open(st.ShopDefinition)
	st.Write(t, w, st.Cart, st.FirstQuery)
	require.NoError(t, w.Close())
	d.Summarize()
	d.Open(strings.Replace(st.ShopDefinition, "take: last", "take: last\n    dimension: true", 1))
	assert.Equal(t, "SELECT 1|1", d.Row("SELECT last_statement, count FROM shop_statistics"))
}

func TestNamesPastTheLimitCountAsOther(t *testing.T) {
	defer func(limit int) { maintain.MaxGroups = limit }(maintain.MaxGroups)
	maintain.MaxGroups = 2
	d := newDatabase(t)
	all := ptrace.NewTraces()
	for i, name := range "aaabbcde" {
		traces := st.TracesOf(st.Span{Trace: uint64(i + 1), ID: 1})
		st.FirstSpan(traces).SetName(string(name))
		traces.ResourceSpans().MoveAndAppendTo(all.ResourceSpans())
	}
	require.NoError(t, d.Open("").WriteTraces(t.Context(), all))
	d.Summarize()
	assert.Equal(t, []string{"(other)|3", "a|3", "b|2"}, d.Rows("SELECT request_name, count FROM requests_statistics ORDER BY 1"))
	assert.True(t, statisticsBy(t, d.Client(), "request_name", storage.Range{From: st.Noon, To: st.Noon.Add(24 * time.Hour)}).Overflowed)
}

func TestOnlyItsOwnDatabaseIsChanged(t *testing.T) {
	d := newDatabase(t)
	d.exec("CREATE TABLE DB.logs (line String) ENGINE = Memory")
	_, err := backend.OpenWriter(t.Context(), d.Options(""))
	require.ErrorContains(t, err, `"logs" that is not Spanfold's`)
	assert.Equal(t, []string{"logs"}, d.Query("SHOW TABLES"))

	d.exec("DROP DATABASE DB")
	require.NoError(t, d.Open("").Close(), "a missing database is created")
	d.exec("INSERT INTO DB.spanfold_migrations (version) SELECT 99")
	_, err = backend.OpenWriter(t.Context(), d.Options(""))
	require.ErrorContains(t, err, "schema version 99")
	_, err = d.Client().Catalog(t.Context())
	require.ErrorContains(t, err, "schema version 99")
}

func TestErrorsHoldNoPassword(t *testing.T) {
	location := chtest.Database(t)
	options := (&st.Database{TB: t}).Options("")
	for database, want := range map[string]string{
		strings.Replace(location, chtest.Password, "wrong-s3cret", 1): "Authentication failed",
		location + "?cluster=absent":                                  `no cluster "absent"`,
		location + "?ca_file=ca.pem":                                  "needs secure=true",
		location + "?replicated=s3cret":                               "true or false",
		"clickhouse://me:s3cret@127.0.0.1":                            "names no database",
		"clickhouse://me:12/s3cret@127.0.0.1/apm":                     cluster.URLForm,
		"clickhouse://me:p@s3cret@127.0.0.1/apm":                      cluster.URLForm,
		"clickhouse://me:s3cret%zz@127.0.0.1/apm":                     cluster.URLForm,
		"clickhouse://me:s3cret/apm":                                  cluster.URLForm,
		"clickhouse://me%3As3cret@127.0.0.1/apm":                      cluster.URLForm,
		"clickhouse://127.0.0.1/apm&password=s3cret":                  cluster.URLForm,
		"clickhouse://127.0.0.1/apm?password=a&s3cret":                cluster.URLForm,
		"clickhouse:/me:s3cret@127.0.0.1/apm":                         cluster.URLForm,
	} {
		options.Database = database
		_, err := backend.OpenWriter(t.Context(), options)
		require.ErrorContains(t, err, want, database)
		assert.NotContains(t, fmt.Sprint(err, backend.Describe(database)), "s3cret", database)
	}
	assert.Equal(t, "clickhouse://a:9440,[::1]:1/apm", backend.Describe(" ClickHouse://me:s3%40cret@a,[::1]:1/apm?secure=true\n"))
}

// No Keeper is at hand, so this only has the server parse the statements.
func TestReplicatedTablesAreWellFormed(t *testing.T) {
	d := newDatabase(t)
	location, err := cluster.Parse(d.Location + "?replicated=true")
	require.NoError(t, err)
	server, err := location.Connect()
	require.NoError(t, err)
	defer func() { require.NoError(t, server.Close()) }()
	statements, err := server.Migration("001_telemetry.sql")
	require.NoError(t, err)
	require.NotEmpty(t, statements)
	for _, statement := range statements {
		assert.Regexp(t, `ENGINE = Replicated\w*MergeTree\('/clickhouse/tables/\{shard\}/test\d+/spanfold_\w+', '\{replica\}'`, statement)
		require.NoError(t, server.ExecText(t.Context(), "test", "EXPLAIN AST "+statement))
	}
}

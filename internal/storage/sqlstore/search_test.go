package sqlstore_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

var noonDay = storage.Range{From: st.Noon, To: st.Noon.Add(24 * time.Hour)}

func requestsOf(d *sqltest.Database) (storage.Reader, storage.Selection) {
	client := d.Client()
	catalog, err := client.Catalog(d.TB.Context())
	require.NoError(d.TB, err)
	return client, storage.Selection{Table: catalog.Pool(definition.BuiltIn).Base, Range: noonDay}
}

// writeChunks writes 200 requests of random times and durations into each of some chunks.
func writeChunks(d *sqltest.Database, writer storage.Writer, chunks int) {
	random := rand.New(rand.NewPCG(3, 0))
	for chunk := range chunks {
		batch := ptrace.NewTraces()
		for n := range 200 {
			request := st.TracesOf(st.Span{Trace: uint64(1 + chunk*200 + n), ID: 1})
			start := time.Duration(random.IntN(80_000_000)) * time.Millisecond
			st.FirstSpan(request).SetStartTimestamp(st.At(start))
			st.FirstSpan(request).SetEndTimestamp(st.At(start + time.Duration(1+random.IntN(300))*time.Millisecond))
			st.FirstSpan(request).Attributes().PutInt("tenant", int64(random.IntN(40)))
			request.ResourceSpans().MoveAndAppendTo(batch.ResourceSpans())
		}
		require.NoError(d.TB, writer.WriteTraces(d.TB.Context(), batch))
		skipChunk(d)
	}
}

// The index lets a search stop early. Plain SQL, which reads everything, says what it must find.
func TestSearchesOverManyChunksEqualPlainSQL(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		writer := d.Open("")
		writeChunks(d, writer, 10)
		reader, all := requestsOf(d)
		ofTenant := all
		ofTenant.Attributes = []storage.AttributeCondition{{Key: "tenant", Operator: storage.Equal, Value: "7"}}
		slow := all
		slow.Conditions = storage.Conditions{{Column: all.Table.Column("duration_ms"), Operator: storage.Greater, Values: []storage.Value{storage.FloatValue(290)}}}
		check := func(when string) {
			for where, selection := range map[string]storage.Selection{
				"TRUE": all, "duration_ms > 290": slow,
				"trace_id IN (SELECT trace_id FROM spans WHERE CAST(attributes ->> 'tenant' AS TEXT) = '7')": ofTenant,
			} {
				for order, descending := range map[string]bool{"duration_ms": true, "db_calls": false, "start_time": false} {
					search := storage.RowSearch{Selection: selection, Sort: all.Table.Column(order), Descending: descending, TextLimit: 10}
					page, err := reader.Rows(t.Context(), storage.RowQuery{RowSearch: search, Offset: 5, Limit: 20})
					require.NoError(t, err)
					var found []string
					for _, row := range page.Rows {
						found = append(found, row[0].Text())
					}
					query := fmt.Sprintf("SELECT trace_id FROM requests WHERE %s ORDER BY %s %s, start_time DESC LIMIT 20 OFFSET 5",
						where, order, map[bool]string{true: "DESC"}[descending])
					require.Len(t, found, 20, query)
					require.Equal(t, d.Rows(query), found, "%s: %s", when, query)
				}
			}
		}
		check("before any refresh")
		d.Summarize()
		check("after a refresh")
		for trace := uint64(1); trace < 600; trace += 9 {
			late := st.TracesOf(st.Span{Trace: trace, ID: 2, Parent: 1, Statement: "SELECT 1"})
			st.FirstSpan(late).Attributes().PutInt("tenant", 7)
			require.NoError(t, writer.WriteTraces(t.Context(), late))
		}
		check("after late spans")
		d.Summarize()
		check("after their refresh")
	})
}

func TestPercentilesOutliveTheRowsAndTheIndexDoesNot(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		writer := d.Open("")
		writeChunks(d, writer, 2)
		require.NoError(t, writer.WriteLogs(t.Context(), st.LogsOf("some words")))
		d.Summarize()
		var want float64
		_, err := fmt.Sscan(d.Row("SELECT duration_ms FROM requests ORDER BY 1 LIMIT 1 OFFSET 379"), &want)
		require.NoError(t, err)

		d.Maintain(retention.Limits{Age: time.Hour}, 3*time.Hour)
		d.Summarize()
		assert.Equal(t, "0|0|0|0", d.Counts("requests", "spanfold_summaries", "spanfold_bounds", "spanfold_terms"))
		reader, all := requestsOf(d)
		query := storage.StatisticsQuery{Selection: all, Measure: all.Table.Column("duration_ms"), MaxSteps: 1}
		found, err := reader.Statistics(t.Context(), query)
		require.NoError(t, err)
		assert.InEpsilon(t, want, found.Total.Quantile(0.95), 0.01)
		assert.False(t, found.DeletedLeftOut)

		query.ByAttribute = "tenant"
		found, err = reader.Statistics(t.Context(), query)
		require.NoError(t, err)
		assert.True(t, found.DeletedLeftOut)
	})
}

func TestStatisticsAreRefreshedWhileRetentionFails(t *testing.T) {
	d := sqltest.SQLite(t)
	options := d.Options("")
	options.Retention = time.Hour
	writeChunks(d, d.OpenWith(options), 1)
	d.Exec("CREATE TRIGGER mine BEFORE DELETE ON spanfold_traces BEGIN SELECT RAISE(ABORT, 'kept'); END")
	d.Exec("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1; UPDATE spanfold_marks SET marked_at = 0")
	require.Eventually(t, func() bool { return d.Counts("spanfold_marks") == "0" }, time.Minute, 20*time.Millisecond)
	assert.Equal(t, "200", d.Counts("requests"))
}

// The first release had no view of that name, so a definition may have it.
func TestAPoolKeepsTheNameCallsStatistics(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		require.NoError(t, d.Open("").Close())
		folder, options := t.TempDir(), d.Options("")
		require.NoError(t, os.WriteFile(filepath.Join(folder, "calls.yaml"), []byte(st.ShopDefinition), 0o600))
		var err error
		options.Pools, err = definition.Load([]string{folder})
		require.NoError(t, err)
		st.Write(t, d.OpenWith(options), st.Cart, st.FirstQuery)
		assert.Equal(t, "1|1", d.Row("SELECT count, queries_max FROM calls_statistics"))
	})
}

package query

import (
	"database/sql"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

// SQLite plans without looking at the data, so an empty file shows the plans of a full one.
func TestPlansUseIndexes(t *testing.T) {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "spanfold.db")
	pools, err := definition.Load(nil)
	require.NoError(t, err)
	writer, err := store.Open(ctx, store.Options{Database: path, Pools: pools, Telemetry: componenttest.NewNopTelemetrySettings()})
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	reader, err := store.OpenReader(path)
	require.NoError(t, err)
	defer func() { require.NoError(t, reader.Close()) }()

	require.NoError(t, reader.Read(ctx, func(tx *store.Tx) error {
		catalog, err := ReadCatalog(ctx, tx)
		require.NoError(t, err)
		table := catalog.Pool(definition.BuiltIn).Base
		last := func(length time.Duration) Range { return Range{time.Unix(1e9, 0).Add(-length), time.Unix(1e9, 0)} }
		equal := func(column string) Conditions { return Conditions{{table.Column(column), Equal, []any{"x"}}} }
		statistics := func(length time.Duration) func(*parameters) string {
			s := Statistics{Table: table, Range: last(length), Conditions: equal("service_name")}
			return func(args *parameters) string {
				return s.byValueAndStep(tx, args, Split{Step: time.Hour, Dimension: table.Column("request_name")})
			}
		}
		rows := func(column string) func(*parameters) string {
			s := RowSearch{Table: table, Range: last(time.Hour), Conditions: equal(column)}
			return func(args *parameters) string {
				return "SELECT *" + s.from(tx, args) + " ORDER BY " + s.order(RowPage{Sort: table.Column("start_time"), Descending: true})
			}
		}
		const changedRows = "spanfold_rows_1_key (spanfold_trace>? AND spanfold_trace<?)"
		for name, test := range map[string]struct {
			query   func(*parameters) string
			indexes []string
		}{
			"statistics of an hour": {statistics(time.Hour), []string{"spanfold_chunks_1_bucket (bucket>? AND bucket<?)", changedRows}},
			"statistics of a week":  {statistics(168 * time.Hour), []string{"spanfold_hours_1_bucket (bucket>? AND bucket<?)", changedRows}},
			"rows of a service":     {rows("service_name"), []string{"spanfold_rows_1_time (start_time>? AND start_time<?)"}},
			"rows of a trace":       {rows("trace_id"), []string{"spanfold_rows_1_key (spanfold_trace=?)", "(trace_id=?)"}},
			"the public statistics": {
				func(*parameters) string { return "SELECT * FROM requests_statistics WHERE service_name = 'x'" }, []string{changedRows},
			},
		} {
			var args parameters
			var plan string
			text := "EXPLAIN QUERY PLAN " + test.query(&args)
			require.NoError(t, tx.Query(ctx, text, args, func(rows *sql.Rows) error {
				var detail string
				err := rows.Scan(new(int), new(int), new(int), &detail)
				plan += detail + "\n"
				return err
			}))
			for _, index := range test.indexes {
				assert.Contains(t, plan, index, name)
			}
			assert.NotRegexp(t, `SCAN r\b|SEARCH r USING AUTOMATIC`, plan, name)
		}
		return nil
	}))
}

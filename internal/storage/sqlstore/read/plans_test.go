package read

import (
	"database/sql"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqlite"
)

// SQLite plans without looking at the data, so an empty file shows the plans of a full one.
func TestPlansUseIndexes(t *testing.T) {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "spanfold.db")
	pools, err := definition.Load(nil)
	require.NoError(t, err)
	dialect, err := sqlite.New(path)
	require.NoError(t, err)
	writable, err := sqldb.Open(ctx, dialect, sqldb.MayCreate)
	require.NoError(t, err)
	session := schema.NewSession(writable, pools)
	require.NoError(t, errors.Join(session.Ready(ctx), session.Close(), writable.Close()))
	client, err := Open(dialect)
	require.NoError(t, err)
	defer func() { require.NoError(t, client.Close()) }()
	db, err := sql.Open("sqlite", path)
	require.NoError(t, err)
	defer func() { require.NoError(t, db.Close()) }()

	catalog, err := client.Catalog(ctx)
	require.NoError(t, err)
	table := catalog.Pool(definition.BuiltIn).Base
	selection := func(length time.Duration, column string) storage.Selection {
		return storage.Selection{
			Table: table, Range: storage.Range{From: time.Unix(1e9, 0).Add(-length), To: time.Unix(1e9, 0)}.WholeBuckets(),
			Conditions: storage.Conditions{{Column: table.Column(column), Operator: storage.Equal, Values: []storage.Value{storage.TextValue("x")}}},
		}
	}
	type statement struct {
		text       string
		parameters []any
	}
	render := func(name sqldb.Statement, args sqldb.Args) statement {
		text, parameters, err := dialect.SQL().RenderRead(name, args)
		require.NoError(t, err)
		return statement{text, parameters}
	}
	scanned := render("select_requests", sqldb.Args{
		"Query": scan.Query{Selection: selection(time.Hour, "service_name")}, "BuiltIn": table.ID,
		"Source": scan.Source{Table: "spanfold_rows_1", Key: "spanfold_trace", Index: "spanfold_rows_1_key", Keys: scan.KeysOf([]int64{1, 5})},
	})
	summaries := render("select_summaries", sqldb.Args{
		"Table": table.ID, "Blob": "calls", "Range": selection(time.Hour, "failed").Range, "Chunks": 1, "LeftOut": []int64{16}, "BlockChunks": 16,
	})
	rows := func(column string) statement {
		search := storage.RowSearch{Selection: selection(time.Hour, column), Sort: table.Column("start_time"), Descending: true}
		return render("select_rows", sqldb.Args{"Search": search, "Columns": scan.NewValues(table.Columns, 9).Columns(), "Offset": 0, "Limit": 100})
	}
	const changedRows = "spanfold_rows_1_key (spanfold_trace>? AND spanfold_trace<?)"
	for name, test := range map[string]struct {
		query   statement
		indexes []string
	}{
		"rows by their keys":    {scanned, []string{changedRows}},
		"summaries":             {summaries, []string{"spanfold_summaries_bucket (table_id=? AND chunks=? AND bucket>? AND bucket<?)"}},
		"the public calls":      {statement{text: "SELECT * FROM calls_statistics WHERE service_name = 'x'"}, []string{changedRows}},
		"rows of a service":     {rows("service_name"), []string{"spanfold_rows_1_time (start_time>? AND start_time<?)"}},
		"rows of a trace":       {rows("trace_id"), []string{"spanfold_rows_1_key (spanfold_trace=?)", "(trace_id=?)"}},
		"the public statistics": {statement{text: "SELECT * FROM requests_statistics WHERE service_name = 'x'"}, []string{changedRows}},
	} {
		steps, err := db.QueryContext(ctx, "EXPLAIN QUERY PLAN "+test.query.text, test.query.parameters...)
		require.NoError(t, err)
		var plan string
		for steps.Next() {
			var detail string
			require.NoError(t, steps.Scan(new(int), new(int), new(int), &detail))
			plan += detail + "\n"
		}
		require.NoError(t, steps.Err())
		for _, index := range test.indexes {
			assert.Contains(t, plan, index, name)
		}
		assert.NotRegexp(t, `SEARCH r USING AUTOMATIC|SCAN r USING`, plan, name)
	}
}

package storagetest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

func (suite) TestReaderCreatesNothingAndFindsTheDatabaseLater(t *testing.T, d *Database) {
	client := d.Client()
	_, err := client.Catalog(t.Context())
	require.ErrorIs(t, err, storage.ErrEmpty)
	_, err = client.HasTrace(t.Context(), TraceID(1))
	require.ErrorIs(t, err, storage.ErrEmpty)

	d.Open("")
	extent, err := client.Extent(t.Context(), baseTable(t, client, definition.BuiltIn))
	require.NoError(t, err)
	assert.Zero(t, extent)

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = client.Catalog(ended)
	require.ErrorIs(t, err, context.Canceled)
}

func (suite) TestCatalogKeepsAPoolWhoseDefinitionIsGone(t *testing.T, d *Database) {
	require.NoError(t, d.Open(ShopDefinition).Close())
	d.Open("")
	catalog, err := d.SettledClient().Catalog(t.Context())
	require.NoError(t, err)
	require.Len(t, catalog, 2)
	assert.Equal(t, definition.BuiltIn, catalog[0].Name)
	tables := catalog.Pool("shop").Tables()
	require.Len(t, tables, 2)
	assert.Equal(t, "shop_request false shop_query true", fmt.Sprint(tables[0].Name, " ", tables[0].Detail, " ", tables[1].Name, " ", tables[1].Detail))
	assert.Equal(t, definition.Measure{Sum: true, Max: true}, tables[0].Column("queries").Measure)
	assert.Equal(t, time.Millisecond, tables[0].Column(definition.ColumnDurationMs).Unit)
}

// fourOrders returns a search for the orders a to d, the newest first.
func fourOrders(t *testing.T, d *Database) (storage.Reader, storage.RowQuery) {
	writeRequests(t, d.Open(ordersDefinition),
		request{name: "a", start: time.Second, duration: 5 * time.Millisecond, attributes: map[string]any{"state": 1, "note": "üüüü"}},
		request{name: "b", start: 2 * time.Second, duration: 1500 * time.Millisecond, failed: true, attributes: map[string]any{"state": 2, "note": "It's 100%"}},
		request{name: "c", start: 3 * time.Second, duration: 250 * time.Millisecond, attributes: map[string]any{"note": ""}},
		request{name: "d", start: 4 * time.Second, duration: time.Millisecond},
		request{name: "too early", start: -time.Microsecond}, request{name: "too late", start: time.Hour})
	client := d.SettledClient()
	table := baseTable(t, client, "shop")
	search := storage.RowSearch{
		Selection: storage.Selection{Table: table, Range: noonHour}, Sort: table.Column(definition.ColumnStartTime), Descending: true, TextLimit: 100,
	}
	return client, storage.RowQuery{RowSearch: search, Limit: 10}
}

// findNames returns the page of a query, and the names of its requests as one text.
func findNames(t *testing.T, reader storage.Reader, query storage.RowQuery) (string, storage.RowPage) {
	t.Helper()
	page, err := reader.Rows(t.Context(), query)
	require.NoError(t, err)
	var names strings.Builder
	for _, row := range page.Rows {
		names.WriteString(row[query.Table.Index(definition.ColumnRequestName)].Text())
	}
	return names.String(), page
}

func (suite) TestRowsPassTheirConditions(t *testing.T, d *Database) {
	reader, query := fourOrders(t, d)
	table, text, integer := query.Table, storage.TextValue, storage.IntValue
	for i, test := range []struct {
		conditions storage.Conditions
		want       string
	}{
		{nil, "dcba"},
		{where(table, "request_name", storage.Equal, text("b"), text("d")), "db"},
		{where(table, "request_name", storage.Greater, text("b")), "dc"},
		{where(table, "failed", storage.Equal, storage.BoolValue(true)), "b"},
		{where(table, "duration_ms", storage.AtLeast, storage.FloatValue(250)), "cb"},
		{where(table, "state", storage.AtMost, integer(1)), "a"},
		{where(table, "state", storage.Greater, storage.FloatValue(1.5)), "b"},
		{where(table, "state", storage.Unequal, integer(1)), "dcb"},
		{where(table, "state", storage.Contains, text("2")), "b"},
		{where(table, "order by", storage.Equal), "d"},
		{where(table, "order by", storage.Unequal), "cba"},
		{where(table, "order by", storage.Equal, text("")), "c"},
		{where(table, "order by", storage.Contains, text("IT'S 100%")), "b"},
		{where(table, "order by", storage.Contains, text("_")), ""},
		{where(table, "order by", storage.Lacks, text("1")), "dca"},
		{where(table, "start_time", storage.Less, storage.TimeValue(Noon.Add(3*time.Second))), "ba"},
		{where(table, "trace_id", storage.Equal, text(TraceID(3).String())), "c"},
		{where(table, "trace_id", storage.Contains, text("02")), "b"},
		{append(where(table, "state", storage.Unequal), where(table, "failed", storage.Equal, storage.BoolValue(false))...), "a"},
	} {
		query.Conditions = test.conditions
		names, _ := findNames(t, reader, query)
		assert.Equal(t, test.want, names, "case %d", i)
	}
}

func (suite) TestRowsAreSortedWithNullLastAndPaged(t *testing.T, d *Database) {
	reader, query := fourOrders(t, d)
	for sort, want := range map[string]string{"start_time": "abcd", "-duration_ms": "bcad", "state": "abdc", "-state": "badc", "-failed": "bdca", "trace_id": "abcd"} {
		column, descending := strings.CutPrefix(sort, "-")
		query.Sort, query.Descending = query.Table.Column(column), descending
		query.Offset, query.Limit = 0, 2
		first, page := findNames(t, reader, query)
		assert.True(t, page.More, sort)
		query.Offset = 2
		second, page := findNames(t, reader, query)
		assert.False(t, page.More, sort)
		assert.Equal(t, want, first+second, sort)
	}
}

func (suite) TestRowsHaveTheKindsOfTheirColumns(t *testing.T, d *Database) {
	reader, query := fourOrders(t, d)
	query.TextLimit = 3
	_, page := findNames(t, reader, query)
	require.Len(t, page.Rows, 4)
	for column, want := range map[string]storage.Value{
		"trace_id": storage.TextValue(TraceID(1).String()), "start_time": storage.TimeValue(Noon.Add(time.Second)),
		"duration_ms": storage.FloatValue(5), "failed": storage.BoolValue(false), "state": storage.IntValue(1),
		"order by": storage.TextValue("üüü" + storage.Ellipsis), "amount": {},
	} {
		assert.Equal(t, want, page.Rows[3][query.Table.Index(column)], column)
	}
	extent, err := reader.Extent(t.Context(), query.Table)
	require.NoError(t, err)
	assert.Equal(t, storage.Extent{Oldest: Noon.Add(-time.Microsecond), Newest: Noon.Add(time.Hour)}, extent)
}

func (suite) TestEachRowEndsAtItsLimitOrItsCallersError(t *testing.T, d *Database) {
	reader, query := fourOrders(t, d)
	_, page := findNames(t, reader, query)
	var rows []storage.Row
	require.NoError(t, reader.EachRow(t.Context(), query.RowSearch, 3, func(row storage.Row) error {
		rows = append(rows, row)
		return nil
	}))
	assert.Equal(t, page.Rows[:3], rows)

	full := errors.New("full")
	calls := 0
	err := reader.EachRow(t.Context(), query.RowSearch, 3, func(storage.Row) error {
		calls++
		return full
	})
	require.ErrorIs(t, err, full)
	assert.Equal(t, 1, calls)
}

func (suite) TestALargeSearchCoversItsWholeRange(t *testing.T, d *Database) {
	requests := []request{{name: "r", duration: time.Second}}
	for i := range 21_000 {
		requests = append(requests, request{name: "usual", start: time.Minute + time.Duration(i)*time.Millisecond})
	}
	requests = append(requests, request{name: "s", start: 50 * time.Minute, duration: time.Second})
	writeRequests(t, d.Open(""), requests...)
	reader := d.SettledClient()
	table := baseTable(t, reader, definition.BuiltIn)
	slow := storage.Selection{Table: table, Range: noonHour, Conditions: where(table, "duration_ms", storage.Greater, storage.FloatValue(1))}

	for descending, want := range map[bool]string{true: "sr", false: "rs"} {
		search := storage.RowSearch{Selection: slow, Sort: table.Column("start_time"), Descending: descending, TextLimit: 10}
		names, _ := findNames(t, reader, storage.RowQuery{RowSearch: search, Limit: 10})
		assert.Equal(t, want, names)
	}
}

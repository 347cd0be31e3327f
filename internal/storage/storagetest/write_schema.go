package storagetest

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/backend"
)

func (suite) TestCatalogDescribesColumns(t *testing.T, d *Database) {
	d.Open(ShopDefinition)
	assert.Equal(t, []string{"requests|requests", "shop|shop_query", "shop|shop_request"},
		d.Rows("SELECT DISTINCT pool, table_name FROM spanfold_catalog ORDER BY table_name"))
	assert.Equal(t, "queries|13|integer|count", d.Row(`SELECT column_name, position, type, take FROM spanfold_catalog
		WHERE pool = 'shop' AND measure AND measure_max AND NOT measure_min AND NOT standard`))
	assert.Equal(t, "duration|real|1000000", d.Row("SELECT type, storage, unit_ns FROM spanfold_catalog WHERE column_name = 'db_time_ms'"))
	assert.Equal(t, "statement", d.Row("SELECT column_name FROM spanfold_catalog WHERE detail AND NOT standard"))
}

func (suite) TestChangedDefinitionAddsAndKeeps(t *testing.T, d *Database) {
	w := d.Open("columns: [{name: Old, value: span.name, type: string}, {name: Queries, take: count}]")
	Write(t, w, Cart)
	require.NoError(t, w.Close())

	w = d.Open(ShopDefinition)
	assert.Equal(t, "GET /cart|1|NULL", d.Row(`SELECT "Old", "Queries", last_statement FROM shop_request`))
	assert.Equal(t, "Old", d.Row("SELECT column_name FROM spanfold_catalog WHERE NOT defined"))
	Write(t, w, FirstQuery, SecondQuery)
	assert.Equal(t, "GET /cart|2|SELECT 2", d.Row(`SELECT "Old", "Queries", last_statement FROM shop_request`))
	require.NoError(t, w.Close())

	d.Open("")
	assert.Equal(t, "2", d.Row("SELECT count(*) FROM shop_query"))
	assert.Equal(t, "requests", d.Row("SELECT DISTINCT pool FROM spanfold_catalog WHERE defined"))
}

func (suite) TestChangedTypeIsRefused(t *testing.T, d *Database) {
	require.NoError(t, d.Open("columns: [{name: wait, type: duration, unit: ms}]").Close())
	before := d.Rows("SELECT * FROM spanfold_catalog")
	for _, changed := range []string{"type: duration, unit: s", "type: duration", "type: string, value: span.name"} {
		_, err := backend.OpenWriter(t.Context(), d.Options("columns:\n  - {name: added, take: count}\n  - {name: wait, "+changed+"}"))
		require.ErrorContains(t, err, `"wait" is stored as duration in units of 1ms`)
		require.ErrorContains(t, err, "shop.yaml:3")
		require.ErrorContains(t, err, "give the column a new name")
		assert.Equal(t, before, d.Rows("SELECT * FROM spanfold_catalog"))
	}
}

func (suite) TestAnyNameIsQuoted(t *testing.T, d *Database) {
	names := []string{"order", "two words", `a"; DROP TABLE x; --`, "it's ?1", "größe", "excluded", "rowid", "id", "VALUES (...)", "{{.ID}}"}
	var columns []string
	for i, name := range names {
		columns = append(columns, fmt.Sprintf(`{name: %q, value: "%d", type: integer}`, name, i))
	}
	list := "[" + strings.Join(columns, ", ") + "]"
	w := d.Open("columns: " + list + "\ndetails: {'group \"by\"': {when: 'true', columns: " + list + "}}")
	Write(t, w, Cart)
	Write(t, w, FirstQuery)
	for i, name := range names {
		assert.Equal(t, fmt.Sprint(i), d.Row("SELECT "+quote(name)+" FROM shop_request"))
		assert.Equal(t, fmt.Sprint(i, "|2"), d.Row("SELECT max("+quote(name)+`), count(*) FROM "shop_group ""by"""`))
	}
}

func (suite) TestWidestTableIsWritten(t *testing.T, d *Database) {
	var shop strings.Builder
	shop.WriteString("columns:\n")
	for i := range 338 {
		fmt.Fprintf(&shop, "  - {name: c%d, take: count}\n", i)
	}
	var roots []Span
	for trace := range uint64(70) {
		roots = append(roots, Span{Trace: trace + 1, ID: 1})
	}
	Write(t, d.Open(shop.String()), roots...)
	assert.Equal(t, "70", d.Row("SELECT sum(c337) FROM shop_request"))
}

func (suite) TestStartsAtOnce(t *testing.T, d *Database) {
	options := d.Options(ShopDefinition)
	var running sync.WaitGroup
	for _, span := range []Span{Cart, FirstQuery, SecondQuery} {
		running.Go(func() {
			w, err := backend.OpenWriter(t.Context(), options)
			if assert.NoError(t, err) {
				assert.NoError(t, w.WriteTraces(t.Context(), TracesOf(span)))
				assert.NoError(t, w.Close())
			}
		})
	}
	running.Wait()
	d.RequireFullCart()
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

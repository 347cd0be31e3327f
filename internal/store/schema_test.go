package store

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCatalogDescribesColumns(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		d.open(shopDefinition)
		assert.Equal(t, []string{"requests|requests", "shop|shop_query", "shop|shop_request"},
			d.rows("SELECT DISTINCT pool, table_name FROM spanfold_catalog ORDER BY table_name"))
		assert.Equal(t, "queries|13|integer|count", d.row(`SELECT column_name, position, type, take FROM spanfold_catalog
		WHERE pool = 'shop' AND measure AND measure_max AND NOT measure_min AND NOT standard`))
		assert.Equal(t, "duration|real|1000000", d.row("SELECT type, storage, unit_ns FROM spanfold_catalog WHERE column_name = 'db_time_ms'"))
		assert.Equal(t, "statement", d.row("SELECT column_name FROM spanfold_catalog WHERE detail AND NOT standard"))
	})
}

func TestChangedDefinitionAddsAndKeeps(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open("columns: [{name: Old, value: span.name, type: string}, {name: Queries, take: count}]")
		write(t, s, cart)
		require.NoError(t, s.Close())

		s = d.open(shopDefinition)
		assert.Equal(t, "GET /cart|1|NULL", d.row(`SELECT "Old", "Queries", last_statement FROM shop_request`))
		assert.Equal(t, "Old", d.row("SELECT column_name FROM spanfold_catalog WHERE NOT defined"))
		write(t, s, firstQuery, secondQuery)
		assert.Equal(t, "GET /cart|2|SELECT 2", d.row(`SELECT "Old", "Queries", last_statement FROM shop_request`))
		require.NoError(t, s.Close())

		d.open("")
		assert.Equal(t, "2", d.row("SELECT count(*) FROM shop_query"))
		assert.Equal(t, "requests", d.row("SELECT DISTINCT pool FROM spanfold_catalog WHERE defined"))
	})
}

func TestChangedTypeIsRefused(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		require.NoError(t, d.open("columns: [{name: wait, type: duration, unit: ms}]").Close())
		before := d.rows("SELECT * FROM spanfold_catalog")
		for _, changed := range []string{"type: duration, unit: s", "type: duration", "type: string, value: span.name"} {
			_, err := Open(t.Context(), d.options("columns:\n  - {name: added, take: count}\n  - {name: wait, "+changed+"}"))
			require.ErrorContains(t, err, `"wait" is stored as duration in units of 1ms`)
			require.ErrorContains(t, err, "shop.yaml:3")
			require.ErrorContains(t, err, "give the column a new name")
			assert.Equal(t, before, d.rows("SELECT * FROM spanfold_catalog"))
		}
	})
}

func TestAnyNameIsQuoted(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		names := []string{"order", "two words", `a"; DROP TABLE x; --`, "it's ?1", "größe", "excluded", "rowid", "id", "VALUES (...)", "{{.ID}}"}
		var columns []string
		for i, name := range names {
			columns = append(columns, fmt.Sprintf(`{name: %q, value: "%d", type: integer}`, name, i))
		}
		list := "[" + strings.Join(columns, ", ") + "]"
		s := d.open("columns: " + list + "\ndetails: {'group \"by\"': {when: 'true', columns: " + list + "}}")
		write(t, s, cart)
		write(t, s, firstQuery)
		for i, name := range names {
			assert.Equal(t, fmt.Sprint(i), d.row("SELECT "+Quote(name)+" FROM shop_request"))
			assert.Equal(t, fmt.Sprint(i, "|2"), d.row("SELECT max("+Quote(name)+`), count(*) FROM "shop_group ""by"""`))
		}
	})
}

func TestWidestTableIsWritten(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		var shop strings.Builder
		shop.WriteString("columns:\n")
		for i := range 338 {
			fmt.Fprintf(&shop, "  - {name: c%d, take: count}\n", i)
		}
		var roots []testSpan
		for trace := range uint64(70) {
			roots = append(roots, testSpan{trace: trace + 1, id: 1})
		}
		write(t, d.open(shop.String()), roots...)
		assert.Equal(t, "70", d.row("SELECT sum(c337) FROM shop_request"))
	})
}

func TestStartsAtOnce(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		options := d.options(shopDefinition)
		var running sync.WaitGroup
		for _, span := range []testSpan{cart, firstQuery, secondQuery} {
			running.Go(func() {
				if s, err := Open(t.Context(), options); assert.NoError(t, err) {
					assert.NoError(t, s.WriteTraces(t.Context(), tracesOf(span)))
					assert.NoError(t, s.Close())
				}
			})
		}
		running.Wait()
		d.requireFullCart()
	})
}

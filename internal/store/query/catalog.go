package query

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

// Catalog is the stored pools: the built-in one, then the others by name.
type Catalog []*Pool

// Pool is a log definition's tables.
type Pool struct {
	Name    string
	Base    *Table
	Details []*Table
}

// Table is a base or detail table. Its Name is that of its view.
type Table struct {
	ID      int64
	Name    string
	Detail  bool
	Columns []*Column
}

// Column is what the catalog says of a column.
type Column struct {
	Name    string
	Type    definition.Type
	Storage definition.Storage
	// Unit is what a duration counts, and 0 for other types.
	Unit       time.Duration
	Standard   bool
	Dimension  bool
	Measure    definition.Measure
	Format     string
	ShownAs    definition.Display
	Parent     string
	Categories []float64
	Anonymized bool
}

// Pool returns the pool of that name, or nil.
func (c Catalog) Pool(name string) *Pool {
	if i := slices.IndexFunc(c, func(p *Pool) bool { return p.Name == name }); i >= 0 {
		return c[i]
	}
	return nil
}

// Tables returns the base table, and then the detail tables.
func (p *Pool) Tables() []*Table { return append([]*Table{p.Base}, p.Details...) }

// Column returns the column of that name, or nil.
func (t *Table) Column(name string) *Column {
	if i := slices.IndexFunc(t.Columns, func(c *Column) bool { return c.Name == name }); i >= 0 {
		return t.Columns[i]
	}
	return nil
}

// rows names the table under the view. In place of trace_id it has spanfold_trace, an id of spanfold_traces.
func (t *Table) rows() string { return "spanfold_rows_" + strconv.FormatInt(t.ID, 10) }

// parts names a base table's statistics with several rows for a group.
func (t *Table) parts() string { return "spanfold_parts_" + strconv.FormatInt(t.ID, 10) }

// A table whose definition is gone keeps its rows, and so stays in the catalog with all its columns.
const selectCatalog = `
SELECT t.pool, t.id, t.name, t.detail, c.name, c.type, c.storage, coalesce(c.unit_ns, 0), c.standard, c.dimension,
       c.measure, c.measure_count, c.measure_min, c.measure_max, coalesce(c.format, ''), coalesce(c.shown_as, ''),
       coalesce(c.parent, ''), coalesce(c.categories, 'null'), c.anonymized
FROM spanfold_tables t JOIN spanfold_columns c ON c.table_id = t.id
WHERE c.defined OR NOT t.defined
ORDER BY t.pool <> '` + definition.BuiltIn + `', t.pool, t.detail, t.defined DESC, t.id, c.position, c.id`

// ReadCatalog returns the pools with their tables and columns.
func ReadCatalog(ctx context.Context, tx *store.Tx) (Catalog, error) {
	var catalog Catalog
	var table *Table
	err := tx.Query(ctx, selectCatalog, nil, func(rows *sql.Rows) error {
		var pool, categories string
		var t Table
		var c Column
		err := rows.Scan(&pool, &t.ID, &t.Name, &t.Detail, &c.Name, &c.Type, &c.Storage, &c.Unit, &c.Standard, &c.Dimension,
			&c.Measure.Sum, &c.Measure.Count, &c.Measure.Min, &c.Measure.Max, &c.Format, &c.ShownAs, &c.Parent, &categories, &c.Anonymized)
		if err != nil {
			return err
		}
		if table == nil || table.ID != t.ID {
			table = &t
			if known := catalog.Pool(pool); known == nil {
				catalog = append(catalog, &Pool{Name: pool, Base: table})
			} else if table.Detail {
				known.Details = append(known.Details, table)
			}
		}
		table.Columns = append(table.Columns, &c)
		return json.Unmarshal([]byte(categories), &c.Categories)
	})
	return catalog, err
}

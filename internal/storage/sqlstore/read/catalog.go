package read

import (
	"context"
	"database/sql"
	"encoding/json"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Catalog implements [storage.Reader].
func (c *Client) Catalog(ctx context.Context) (storage.Catalog, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Catalog, error) { return readCatalog(ctx, tx) })
}

func readCatalog(ctx context.Context, tx *snapshot) (storage.Catalog, error) {
	var catalog storage.Catalog
	var table *storage.Table
	// There is a row for each column, and those of one table come together.
	err := tx.Query(ctx, "select_catalog", sqldb.Args{"BuiltIn": definition.BuiltIn}, func(rows *sql.Rows) error {
		var pool, categories string
		var t storage.Table
		var c storage.Column
		err := rows.Scan(&pool, &t.ID, &t.Name, &t.Detail, &c.Name, &c.Type, &c.Storage, &c.Unit, &c.Standard, &c.Dimension,
			&c.Measure.Sum, &c.Measure.Count, &c.Measure.Min, &c.Measure.Max, &c.Format, &c.ShownAs, &c.Parent, &categories, &c.Anonymized)
		if err != nil {
			return err
		}
		if table == nil || table.ID != t.ID {
			table = &t
			known := catalog.Pool(pool)
			if known == nil {
				catalog = append(catalog, &storage.Pool{Name: pool, Base: table})
			} else if table.Detail {
				known.Details = append(known.Details, table)
			}
		}
		table.Columns = append(table.Columns, &c)
		return json.Unmarshal([]byte(categories), &c.Categories)
	})
	return catalog, err
}

// requestsTable returns the built-in table, without its columns.
func requestsTable(ctx context.Context, tx *snapshot) (*storage.Table, error) {
	table := &storage.Table{Name: definition.BuiltIn}
	err := tx.Get(ctx, "select_table_id", sqldb.Args{"Name": table.Name}, &table.ID)
	return table, err
}

// Extent implements [storage.Reader].
func (c *Client) Extent(ctx context.Context, table *storage.Table) (storage.Extent, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Extent, error) {
		var oldest, newest storedTime
		err := tx.Get(ctx, "select_extent", sqldb.Args{"Table": table}, &oldest, &newest)
		return storage.Extent{Oldest: oldest.Time, Newest: newest.Time}, err
	})
}

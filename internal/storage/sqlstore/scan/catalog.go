package scan

import (
	"context"
	"database/sql"
	"encoding/json"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Catalog reads the pools, of whichever collector.
func Catalog(ctx context.Context, s *sqldb.Session) (storage.Catalog, error) {
	var catalog storage.Catalog
	var table *storage.Table
	// There is a row for each column, and those of one table come together.
	err := s.QueryRead(ctx, "select_catalog", sqldb.Args{"BuiltIn": definition.BuiltIn}, func(rows *sql.Rows) error {
		var pool, categories string
		var t storage.Table
		var c storage.Column
		err := rows.Scan(&pool, &t.ID, &t.Name, &t.Detail, &c.Name, &c.Type, &c.Storage, &c.Unit, &c.Standard, &c.Dimension,
			&c.Measure.Sum, &c.Measure.Count, &c.Measure.Min, &c.Measure.Max, &c.Measure.Percentiles, &c.Take,
			&c.Format, &c.ShownAs, &c.Parent, &categories, &c.Anonymized)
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

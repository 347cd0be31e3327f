package api

import (
	"context"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// PoolList is the catalog.
type PoolList struct {
	Pools []Pool `json:"pools"`
}

// Pool is a pool with the start times of its oldest and newest requests.
type Pool struct {
	Name   string    `json:"name"`
	Oldest time.Time `json:"oldest,omitzero"`
	Newest time.Time `json:"newest,omitzero"`
	Tables []Table   `json:"tables"`
}

// Table is a table of a pool.
type Table struct {
	Name    string   `json:"name"`
	Detail  bool     `json:"detail"`
	Columns []Column `json:"columns"`
}

// Column is a column of a table.
type Column struct {
	Name       string             `json:"name"`
	Type       definition.Type    `json:"type"`
	UnitNs     time.Duration      `json:"unit_ns,omitzero"`
	Dimension  bool               `json:"dimension,omitzero"`
	Measure    bool               `json:"measure,omitzero"`
	Format     string             `json:"format,omitzero"`
	ShownAs    definition.Display `json:"shown_as,omitzero"`
	Categories []float64          `json:"categories,omitzero"`
	Anonymized bool               `json:"anonymized,omitzero"`
}

// Pools lists the pools with their tables and columns.
func Pools(ctx context.Context, reader storage.Reader) (PoolList, error) {
	list := PoolList{Pools: []Pool{}}
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return list, err
	}
	for _, pool := range catalog {
		extent, err := reader.Extent(ctx, pool.Base)
		if err != nil {
			return list, err
		}
		described := Pool{Name: pool.Name, Oldest: extent.Oldest, Newest: extent.Newest}
		for _, table := range pool.Tables() {
			described.Tables = append(described.Tables, describeTable(table))
		}
		list.Pools = append(list.Pools, described)
	}
	return list, nil
}

func describeTable(table *storage.Table) Table {
	described := Table{Name: table.Name, Detail: table.Detail}
	for _, c := range table.Columns {
		described.Columns = append(described.Columns, Column{
			Name: c.Name, Type: c.Type, UnitNs: c.Unit, Dimension: c.Dimension, Measure: c.Measure.Sum,
			Format: c.Format, ShownAs: c.ShownAs, Categories: c.Categories, Anonymized: c.Anonymized,
		})
	}
	return described
}

func (h Handler) pools(r *http.Request) (PoolList, error) { return Pools(r.Context(), h.Reader) }

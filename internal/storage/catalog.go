package storage

import (
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
)

// Catalog is the stored pools: the built-in one, then the others by name.
type Catalog []*Pool

// Pool is the tables of one log definition.
type Pool struct {
	Name    string
	Base    *Table
	Details []*Table
}

// Table is a base table, with a row for each request, or a detail table, with one for each occurrence.
type Table struct {
	// ID is the backend's own key of the table.
	ID int64
	// Name is that of the view which users query.
	Name    string
	Detail  bool
	Columns []*Column
}

// Column is what a reader needs to know of a column. [definition.Column] explains the fields.
type Column struct {
	Name    string
	Type    definition.Type
	Storage definition.Storage
	// Unit is what a duration counts, and 0 for other types.
	Unit       time.Duration
	Standard   bool
	Take       definition.Take
	Dimension  bool
	Measure    definition.Measure
	Format     string
	ShownAs    definition.Display
	Parent     string
	Categories []float64
	Anonymized bool
}

// Extent is the start times of a table's oldest and newest rows. Both are zero if it has none.
type Extent struct{ Oldest, Newest time.Time }

// Pool returns the pool of that name, or nil.
func (c Catalog) Pool(name string) *Pool {
	i := slices.IndexFunc(c, func(p *Pool) bool { return p.Name == name })
	if i < 0 {
		return nil
	}
	return c[i]
}

// Tables returns the base table, and then the detail tables.
func (p *Pool) Tables() []*Table { return append([]*Table{p.Base}, p.Details...) }

// Index returns the place of the named column in Columns, and so in a [Row], or -1.
func (t *Table) Index(name string) int {
	return slices.IndexFunc(t.Columns, func(c *Column) bool { return c.Name == name })
}

// Column returns the column of that name, or nil.
func (t *Table) Column(name string) *Column {
	i := t.Index(name)
	if i < 0 {
		return nil
	}
	return t.Columns[i]
}

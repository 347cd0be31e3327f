// Package schema migrates a database, and keeps the tables, summaries, views and catalog of the log definitions.
package schema

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/record"
)

// entry is a column in the catalog.
type entry struct {
	TableID int64  `ch:"table_id"`
	Key     string `ch:"column_key"`
	// Ordinal is the column's place in its view, which never changes. Position is its place in the definition.
	Ordinal     int64  `ch:"ordinal"`
	Pool        string `ch:"pool"`
	Table       string `ch:"table_name"`
	Detail      bool   `ch:"detail"`
	Name        string `ch:"name"`
	Position    int64  `ch:"position"`
	Type        string `ch:"type"`
	Storage     string `ch:"storage"`
	Unit        int64  `ch:"unit_ns"`
	Length      int64  `ch:"length"`
	Take        string `ch:"take"`
	Standard    bool   `ch:"standard"`
	Dimension   bool   `ch:"dimension"`
	Sum         bool   `ch:"measure"`
	Count       bool   `ch:"measure_count"`
	Min         bool   `ch:"measure_min"`
	Max         bool   `ch:"measure_max"`
	Percentiles bool   `ch:"measure_percentiles"`
	Format      string `ch:"format"`
	ShownAs     string `ch:"shown_as"`
	Parent      string `ch:"parent"`
	Categories  string `ch:"categories"`
	Anonymized  bool   `ch:"anonymized"`
	// Defined is false for what the definitions of the latest start did not have.
	Defined bool `ch:"defined"`
}

func newEntry(pool *definition.Pool, table *definition.Table, position int) entry {
	c := table.Columns[position]
	e := entry{
		TableID: chsql.NameID(table.Name), Key: strings.ToLower(c.Name), Pool: pool.Name, Table: table.Name, Detail: table.Detail,
		Name: c.Name, Position: int64(position + 1), Type: string(c.Type), Storage: string(c.Storage()), Length: int64(c.Length),
		Take: string(c.Take), Standard: c.Standard, Dimension: c.Dimension,
		Sum: c.Measure.Sum, Count: c.Measure.Count, Min: c.Measure.Min, Max: c.Measure.Max, Percentiles: c.Measure.Percentiles,
		Format: c.Format, ShownAs: string(c.ShownAs), Parent: c.Parent, Categories: record.NumberList(c.Categories),
		Anonymized: c.Anonymized, Defined: true,
	}
	if c.Type == definition.TypeDuration {
		e.Unit = int64(cmp.Or(c.Unit, definition.Tick))
	}
	return e
}

// kind is what must stay the same for old and new values to mean the same.
func (e entry) kind() string {
	if e.Unit != 0 {
		return fmt.Sprintf("%s in units of %s", e.Type, time.Duration(e.Unit))
	}
	return e.Type
}

func (e entry) column() *storage.Column {
	c := &storage.Column{
		Name: e.Name, Type: definition.Type(e.Type), Storage: definition.Storage(e.Storage), Unit: time.Duration(e.Unit),
		Standard: e.Standard, Take: definition.Take(e.Take), Dimension: e.Dimension,
		Measure: definition.Measure{Sum: e.Sum, Count: e.Count, Min: e.Min, Max: e.Max, Percentiles: e.Percentiles},
		Format:  e.Format, ShownAs: definition.Display(e.ShownAs), Parent: e.Parent, Anonymized: e.Anonymized,
	}
	_ = json.Unmarshal([]byte(e.Categories), &c.Categories) // it is empty for none
	return c
}

// entries are those of one table, by their ordinals.
type entries []entry

func (es entries) isDefined() bool {
	return slices.ContainsFunc(es, func(e entry) bool { return e.Defined })
}

// table has all columns that were ever defined. Those that no longer are count in no statistics.
func (es entries) table() *storage.Table {
	table := &storage.Table{ID: es[0].TableID, Name: es[0].Table, Detail: es[0].Detail}
	defined := es.isDefined()
	for _, e := range es {
		column := e.column()
		if defined && !e.Defined {
			column.Dimension, column.Measure = false, definition.Measure{}
		}
		table.Columns = append(table.Columns, column)
	}
	return table
}

// current has the columns of the table's latest definition, in its order.
func (es entries) current() *storage.Table {
	kept := slices.Clone(es)
	if es.isDefined() {
		kept = slices.DeleteFunc(kept, func(e entry) bool { return !e.Defined })
	}
	slices.SortStableFunc(kept, func(a, b entry) int { return cmp.Compare(a.Position, b.Position) })
	return kept.table()
}

// Stored is the catalog as a server has it.
type Stored struct{ tables map[int64]entries }

// Read returns the catalog.
func Read(ctx context.Context, server *cluster.Server) (Stored, error) {
	stored := Stored{tables: map[int64]entries{}}
	return stored, cluster.Each(ctx, server, "select_catalog", nil, func(e *entry) error {
		stored.tables[e.TableID] = append(stored.tables[e.TableID], *e)
		return nil
	})
}

// Table returns the table of that name with all columns that it ever had, or nil.
func (s Stored) Table(name string) *storage.Table {
	es := s.tables[chsql.NameID(name)]
	if es == nil {
		return nil
	}
	return es.table()
}

// Current returns a table that the catalog has, with the columns of its latest definition.
func (s Stored) Current(id int64) *storage.Table { return s.tables[id].current() }

// sorted has the built-in pool first, and in each pool its base table, of which a defined one comes first.
func (s Stored) sorted() []entries {
	var all []entries
	for _, es := range s.tables {
		all = append(all, es)
	}
	last := func(yes bool) int {
		if yes {
			return 1
		}
		return 0
	}
	slices.SortFunc(all, func(a, b entries) int {
		return cmp.Or(last(a[0].Pool != definition.BuiltIn)-last(b[0].Pool != definition.BuiltIn), strings.Compare(a[0].Pool, b[0].Pool),
			last(a[0].Detail)-last(b[0].Detail), last(!a.isDefined())-last(!b.isDefined()), strings.Compare(a[0].Table, b[0].Table))
	})
	return all
}

// Catalog returns the pools as readers see them.
func (s Stored) Catalog() storage.Catalog {
	var catalog storage.Catalog
	for _, es := range s.sorted() {
		pool := catalog.Pool(es[0].Pool)
		if pool == nil {
			catalog = append(catalog, &storage.Pool{Name: es[0].Pool, Base: es.current()})
		} else if es[0].Detail {
			pool.Details = append(pool.Details, es.current())
		}
	}
	return catalog
}

// BaseTables returns every table that has statistics.
func (s Stored) BaseTables() []*storage.Table {
	var tables []*storage.Table
	for _, es := range s.sorted() {
		if !es[0].Detail {
			tables = append(tables, es.current())
		}
	}
	return tables
}

// with returns the catalog as it is once the pools are defined.
func (s Stored) with(pools []*definition.Pool) (Stored, error) {
	next := Stored{tables: map[int64]entries{}}
	for id, es := range s.tables {
		for _, e := range es {
			e.Defined = false
			next.tables[id] = append(next.tables[id], e)
		}
	}
	for _, pool := range pools {
		for _, table := range pool.Tables() {
			id := chsql.NameID(table.Name)
			es, err := next.tables[id].with(pool, table)
			if err != nil {
				return next, fmt.Errorf("table %q (%s): %w", table.Name, table.Position, err)
			}
			next.tables[id] = es
		}
	}
	return next, nil
}

func (es entries) with(pool *definition.Pool, table *definition.Table) (entries, error) {
	name := table.Name
	if len(es) > 0 {
		name = es[0].Table
		if es[0].Detail != table.Detail {
			return nil, fmt.Errorf("a table cannot change between base and detail; give it another name than %q", name)
		}
	}
	for position, column := range table.Columns {
		e := newEntry(pool, table, position)
		e.Table = name
		i := slices.IndexFunc(es, func(known entry) bool { return known.Key == e.Key })
		switch {
		case i < 0:
			e.Ordinal = int64(len(es))
			es = append(es, e)
		case es[i].kind() != e.kind():
			return nil, fmt.Errorf("the column %q is stored as %s, but %s makes it %s; "+
				"change the type back, or give the column a new name (the old one keeps its data)", column.Name, es[i].kind(), column.Position, e.kind())
		default:
			e.Name, e.Ordinal = es[i].Name, es[i].Ordinal
			es[i] = e
		}
	}
	return es, nil
}

// TableOf returns a definition's table with its columns in the order of a folded row's values.
func TableOf(pool *definition.Pool, table *definition.Table) *storage.Table {
	es := make(entries, len(table.Columns))
	for position := range es {
		es[position] = newEntry(pool, table, position)
	}
	return es.table()
}

package schema

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// catalogTable is what the catalog knew of a table before this start.
type catalogTable struct {
	name    string
	detail  bool
	columns []catalogColumn
}

type catalogColumn struct {
	name string
	kind columnKind
}

// columnKind is what must stay the same for old and new values to mean the same.
type columnKind struct {
	base definition.Type
	unit time.Duration
}

func kindOf(column *definition.Column) columnKind {
	kind := columnKind{base: column.Type}
	if column.Type == definition.TypeDuration {
		kind.unit = cmp.Or(column.Unit, definition.Tick)
	}
	return kind
}

func (k columnKind) String() string {
	if k.unit != 0 {
		return fmt.Sprintf("%s in units of %s", k.base, k.unit)
	}
	return string(k.base)
}

// define adds the tables and columns that the database lacks, and updates the catalog.
func define(ctx context.Context, s *sqldb.Session, pools []*definition.Pool) (Tables, error) {
	catalog, err := readCatalog(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := rollup.Upgrade(ctx, s); err != nil {
		return nil, err
	}
	for _, name := range []sqldb.Statement{"undefine_tables", "undefine_columns"} {
		if err := s.Exec(ctx, name); err != nil {
			return nil, err
		}
	}
	tables := Tables{}
	for _, pool := range pools {
		for _, table := range pool.Tables() {
			tables[table], err = defineTable(ctx, s, pool, table, catalog[strings.ToLower(table.Name)])
			if err != nil {
				return nil, fmt.Errorf("table %q (%s): %w", table.Name, table.Position, err)
			}
		}
		if err := rollup.Define(ctx, s, tables[pool.Base].ID, pool.StatisticsName()); err != nil {
			return nil, fmt.Errorf("view %q (%s): %w", pool.StatisticsName(), pool.Position, err)
		}
	}
	return tables, nil
}

// readCatalog returns the tables by their names in lower case, since not every database tells case apart.
func readCatalog(ctx context.Context, s *sqldb.Session) (map[string]catalogTable, error) {
	catalog := map[string]catalogTable{}
	return catalog, s.Query(ctx, "select_catalog", nil, func(rows *sql.Rows) error {
		var table catalogTable
		var column catalogColumn
		if err := rows.Scan(&table.name, &table.detail, &column.name, &column.kind.base, &column.kind.unit); err != nil {
			return err
		}
		key := strings.ToLower(table.name)
		table.columns = catalog[key].columns
		table.columns = append(table.columns, column)
		catalog[key] = table
		return nil
	})
}

func defineTable(ctx context.Context, s *sqldb.Session, pool *definition.Pool, table *definition.Table, known catalogTable) (*Table, error) {
	stored := &Table{Name: table.Name, Detail: table.Detail}
	isNew := known.name == ""
	if !isNew {
		if known.detail != table.Detail {
			return nil, fmt.Errorf("a table cannot change between base and detail; give it another name than %q", known.name)
		}
		stored.Name = known.name
		for _, column := range known.columns[1:] {
			stored.Visible = append(stored.Visible, column.name)
		}
	}
	if err := s.Get(ctx, "define_table", sqldb.Params{stored.Name, pool.Name, table.Detail}, &stored.ID); err != nil {
		return nil, err
	}
	for position, column := range table.Columns {
		name, added, err := known.match(column)
		if err != nil {
			return nil, err
		}
		if err := s.Exec(ctx, "define_column", catalogParams(stored.ID, name, position, column)...); err != nil {
			return nil, err
		}
		if position == 0 {
			continue // trace_id
		}
		stored.Columns = append(stored.Columns, Column{Name: name, Storage: column.Storage()})
		if added {
			stored.Added = append(stored.Added, Column{Name: name, Storage: column.Storage()})
			stored.Visible = append(stored.Visible, name)
		}
	}
	stored.hasCalls = pool.Name == definition.BuiltIn && !table.Detail
	if stored.hasCalls {
		stored.Columns = append(stored.Columns, Column{Name: "spanfold_calls", Storage: sqldb.Blob})
	}
	return stored, applyTable(ctx, s, stored, isNew)
}

// match returns the name that a column is stored under, and whether it is new.
func (t catalogTable) match(column *definition.Column) (name string, added bool, err error) {
	i := slices.IndexFunc(t.columns, func(c catalogColumn) bool { return strings.EqualFold(c.name, column.Name) })
	if i < 0 {
		return column.Name, true, nil
	}
	if was, now := t.columns[i].kind, kindOf(column); was != now {
		return "", false, fmt.Errorf("the column %q is stored as %s, but %s makes it %s; "+
			"change the type back, or give the column a new name (the old one keeps its data)", column.Name, was, column.Position, now)
	}
	return t.columns[i].name, false, nil
}

func catalogParams(table int64, name string, position int, c *definition.Column) sqldb.Params {
	return sqldb.Params{
		table, name, position + 1, string(c.Type), string(c.Storage()), int64(kindOf(c).unit), c.Length,
		optionalText(string(c.Take)), c.Standard, c.Dimension, c.Measure.Sum, c.Measure.Count, c.Measure.Min, c.Measure.Max,
		optionalText(c.Format), optionalText(string(c.ShownAs)), optionalText(c.Parent), optionalText(record.NumberList(c.Categories)), c.Anonymized,
		c.Measure.Percentiles,
	}
}

func optionalText(text string) any { return sqldb.NullIfZero(record.CleanText(text, record.MaxText)) }

// applyTable creates or widens the table and its view, and makes the statements that write it.
func applyTable(ctx context.Context, s *sqldb.Session, table *Table, isNew bool) error {
	var steps []sqldb.Statement
	if isNew {
		if err := rollup.MakeWayFor(ctx, s, table.Name); err != nil {
			return err
		}
		steps = []sqldb.Statement{"create_table", "create_view"}
	} else if len(table.Added) > 0 {
		steps = []sqldb.Statement{"add_columns", "create_view"}
	}
	for _, step := range steps {
		if err := s.RunTemplate(ctx, step, table); err != nil {
			return err
		}
	}
	table.Insert = sqldb.Statement("add " + table.Name)
	table.Upsert = sqldb.Statement("upsert " + table.Name)
	return table.defineStatements(s)
}

func (t *Table) defineStatements(s *sqldb.Session) error {
	return errors.Join(s.Define(t.Insert, "add", t), s.Define(t.Upsert, "upsert", t))
}

// defineStatements lets a session write tables that another has set up.
func (tables Tables) defineStatements(s *sqldb.Session) error {
	for _, table := range tables {
		if err := table.defineStatements(s); err != nil {
			return err
		}
	}
	return nil
}

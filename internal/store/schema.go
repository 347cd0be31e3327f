package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
)

// schemaVersion returns the number of migrations applied, or why the database must be left alone.
func (s *session) schemaVersion(ctx context.Context) (int, error) {
	version, err := s.db.dialect.schemaVersion(ctx, s)
	if latest := len(s.db.dialect.sql().migrations); err == nil && version > latest {
		err = fmt.Errorf("its schema version %d is newer than this Spanfold's %d; upgrade Spanfold or choose another database", version, latest)
	}
	return version, err
}

// migrate brings the fixed tables up to date. It runs under the write lock.
func (s *session) migrate(ctx context.Context, scripts []string) error {
	version, err := s.schemaVersion(ctx)
	if err != nil || version >= len(scripts) {
		return err
	}
	for i := version; i < len(scripts); i++ {
		if err := s.script(context.WithValue(ctx, patientKey{}, true), scripts[i]); err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", i+1, err)
		}
	}
	return s.db.dialect.setSchemaVersion(ctx, s, len(scripts))
}

// rowTable is a definition's table as it is stored. Its exported fields are for the SQL templates.
type rowTable struct {
	ID     int64
	Name   string
	Detail bool
	// Columns are the definition's, after trace_id; Added are those that the database lacked.
	Columns, Added []rowColumn
	// Visible names the view's columns after trace_id, removed ones too, oldest first.
	Visible []string

	// add writes the rows of a new trace, and upsert those that may be there already.
	add, upsert statement
}

type rowColumn struct {
	Name    string
	Storage definition.Storage
}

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
		if kind.unit = column.Unit; kind.unit == 0 {
			kind.unit = definition.Tick
		}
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
func (s *session) define(ctx context.Context, pools []*definition.Pool) (map[*definition.Table]*rowTable, error) {
	catalog, err := s.readCatalog(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range []statement{undefineTables, undefineColumns} {
		if err := s.exec(ctx, name); err != nil {
			return nil, err
		}
	}
	tables := map[*definition.Table]*rowTable{}
	for _, pool := range pools {
		for _, table := range pool.Tables() {
			if tables[table], err = s.defineTable(ctx, pool, table, catalog[strings.ToLower(table.Name)]); err != nil {
				return nil, fmt.Errorf("table %q (%s): %w", table.Name, table.Position, err)
			}
		}
		if err := s.defineStatistics(ctx, tables[pool.Base].ID, pool.StatisticsName()); err != nil {
			return nil, fmt.Errorf("view %q (%s): %w", pool.StatisticsName(), pool.Position, err)
		}
	}
	return tables, nil
}

// readCatalog returns the tables by their names in lower case, since SQLite ignores case.
func (s *session) readCatalog(ctx context.Context) (map[string]catalogTable, error) {
	catalog := map[string]catalogTable{}
	return catalog, s.query(ctx, selectCatalog, nil, func(rows *sql.Rows) error {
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

func (s *session) defineTable(ctx context.Context, pool *definition.Pool, table *definition.Table, known catalogTable) (*rowTable, error) {
	stored := &rowTable{Name: table.Name, Detail: table.Detail}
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
	if err := s.get(ctx, defineTable, record{stored.Name, pool.Name, table.Detail}, &stored.ID); err != nil {
		return nil, err
	}
	for position, column := range table.Columns {
		name, added, err := known.match(column)
		if err != nil {
			return nil, err
		}
		if err := s.exec(ctx, defineColumn, catalogRecord(stored.ID, name, position, column)...); err != nil {
			return nil, err
		}
		if position == 0 {
			continue // trace_id
		}
		stored.Columns = append(stored.Columns, rowColumn{name, column.Storage()})
		if added {
			stored.Added = append(stored.Added, rowColumn{name, column.Storage()})
			stored.Visible = append(stored.Visible, name)
		}
	}
	return stored, s.applyTable(ctx, stored, isNew)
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

func catalogRecord(table int64, name string, position int, c *definition.Column) record {
	var e encoder
	var categories any
	if len(c.Categories) > 0 {
		e.raw("[")
		for _, split := range c.Categories {
			e.comma()
			e.double(split)
		}
		e.raw("]")
		categories = e.take()
	}
	return record{
		table, name, position + 1, string(c.Type), string(c.Storage()), int64(kindOf(c).unit), c.Length,
		e.optionalText(string(c.Take)), c.Standard, c.Dimension, c.Measure.Sum, c.Measure.Count, c.Measure.Min, c.Measure.Max,
		e.optionalText(c.Format), e.optionalText(string(c.ShownAs)), e.optionalText(c.Parent), categories, c.Anonymized,
	}
}

// applyTable creates or widens the table and its view, and makes the statements that write it.
func (s *session) applyTable(ctx context.Context, table *rowTable, isNew bool) error {
	var steps []string
	if isNew {
		steps = []string{"create_table", "create_view"}
	} else if len(table.Added) > 0 {
		steps = []string{"add_columns", "create_view"}
	}
	for _, step := range steps {
		if err := s.runTemplate(ctx, step, table); err != nil {
			return err
		}
	}
	table.add, table.upsert = statement("add "+table.Name), statement("upsert "+table.Name)
	var err error
	if s.text[table.add], err = s.render("add", table); err != nil {
		return err
	}
	s.text[table.upsert], err = s.render("upsert", table)
	return err
}

package schema

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
)

// Check returns [storage.ErrEmpty] for a database that no writer has set up, and refuses one of another version.
func Check(ctx context.Context, server *cluster.Server) error {
	version, err := readVersion(ctx, server)
	latest := len(chsql.Migrations())
	switch {
	case err != nil:
		return err
	case version == 0:
		return storage.ErrEmpty
	case version < latest:
		return fmt.Errorf("its schema version %d is older than this Spanfold's %d; start this Spanfold's sql exporter on it once", version, latest)
	}
	return nil
}

func readVersion(ctx context.Context, server *cluster.Server) (int, error) {
	var version int64
	err := server.Get(ctx, "select_version", nil, &version)
	if cluster.IsMissing(err) {
		return 0, nil
	}
	if known := len(chsql.Migrations()); int(version) > known {
		return 0, fmt.Errorf("it has schema version %d, and this build knows only up to %d; use a newer Spanfold", version, known)
	}
	return int(version), err
}

// SetUp migrates every replica of every shard, and defines the pools there. Each step may be repeated,
// so several collectors may do it at once. A replica may be away as long as nothing has to change.
func SetUp(ctx context.Context, shards []*cluster.Server, pools []*definition.Pool) (err error) {
	var replicas []*cluster.Server
	defer func() { err = errors.Join(err, cluster.CloseAll(replicas)) }()
	var plans []*plan
	for _, shard := range shards {
		ofShard, err := shard.Replicas()
		if err != nil {
			return err
		}
		replicas = append(replicas, ofShard...)
		planned, err := planShard(ctx, ofShard, pools)
		if err != nil {
			return err
		}
		plans = append(plans, planned...)
	}
	// A view reads all shards, and readers find a table by the catalog, so each step is done everywhere before the next.
	for _, step := range []func(*plan, context.Context) error{(*plan).migrate, (*plan).createTables, (*plan).writeCatalog, (*plan).createViews} {
		for _, p := range plans {
			err := step(p, ctx)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func planShard(ctx context.Context, replicas []*cluster.Server, pools []*definition.Pool) ([]*plan, error) {
	var plans []*plan
	var outage error
	for _, replica := range replicas {
		p, err := newPlan(ctx, replica, pools)
		switch {
		case cluster.IsOutage(err):
			outage = err
		case err != nil:
			return nil, err
		default:
			plans = append(plans, p)
		}
	}
	if len(plans) == 0 || slices.ContainsFunc(plans, (*plan).changesTables) {
		return plans, outage
	}
	return plans, nil
}

// plan is what one server has, and what it is to have.
type plan struct {
	server  *cluster.Server
	version int
	// comments has the server's tables and views by their names.
	comments      map[string]string
	before, after Stored
	views         []view
}

func newPlan(ctx context.Context, server *cluster.Server, pools []*definition.Pool) (*plan, error) {
	p := &plan{server: server, comments: map[string]string{}}
	err := server.Query(ctx, "select_tables", server.Target, func(row cluster.Row) error {
		var name, comment string
		err := row.Scan(&name, &comment)
		p.comments[name] = comment
		return err
	})
	if err != nil {
		return nil, err
	}
	p.version, err = readVersion(ctx, server)
	if err == nil && p.version > 0 {
		p.before, err = Read(ctx, server)
	}
	if err != nil {
		return nil, err
	}
	p.after, err = p.before.with(pools)
	if err != nil {
		return nil, err
	}
	p.views, err = p.outdatedViews(pools)
	return p, err
}

func (p *plan) changesTables() bool {
	return p.version < len(chsql.Migrations()) || !maps.EqualFunc(p.before.tables, p.after.tables, slices.Equal)
}

func (p *plan) migrate(ctx context.Context) error {
	if p.version == 0 {
		err := p.createDatabase(ctx)
		if err != nil {
			return err
		}
	}
	for i, name := range chsql.Migrations()[p.version:] {
		statements, err := p.server.Migration(name)
		for j := 0; j < len(statements) && err == nil; j++ {
			err = p.server.ExecText(ctx, "migration "+name, statements[j])
		}
		if err == nil {
			err = p.server.Exec(ctx, "insert_version", chsql.Args{"Version": p.version + i + 1})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// createDatabase looks first, since the user may have no right to create one.
func (p *plan) createDatabase(ctx context.Context) error {
	found, err := cluster.Values[string](ctx, p.server, "select_database", p.server.Target)
	if err == nil && len(found) == 0 {
		err = p.server.Exec(ctx, "create_database", nil)
	}
	if err != nil {
		return err
	}
	return p.server.Exec(ctx, "create_migrations", nil)
}

// changed returns the tables whose entries are not as the server has them. A migration counts as a change
// of every table, so that each gets its new indexes. A replica may have got the catalog from
// another one without the tables.
func (p *plan) changed() []entries {
	return slices.DeleteFunc(p.after.sorted(), func(es entries) bool {
		_, exists := p.comments[chsql.RowsTable(es.table())]
		return exists && p.version == len(chsql.Migrations()) && slices.Equal(es, p.before.tables[es[0].TableID])
	})
}

// statement is one that is run by name.
type statement struct {
	name string
	data any
}

func (p *plan) run(ctx context.Context, statements []statement) error {
	for _, s := range statements {
		err := p.server.Exec(ctx, s.name, s.data)
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) createTables(ctx context.Context) error {
	var statements []statement
	for _, es := range p.changed() {
		table := es.table()
		builtIn := table.Name == definition.BuiltIn
		statements = append(statements, statement{"create_rows", chsql.Args{"Table": table, "BuiltIn": builtIn}})
		if columns := slices.DeleteFunc(slices.Clone(table.Columns), chsql.IsKey); len(columns) > 0 {
			statements = append(statements, statement{"add_columns", chsql.Args{"Table": table, "Columns": columns}})
		}
		measures := slices.DeleteFunc(slices.Clone(table.Columns), func(column *storage.Column) bool { return !IsMeasure(column) })
		if len(measures) > 0 {
			statements = append(statements, statement{"add_indexes", chsql.Args{"Table": table, "Measures": measures, "BuiltIn": builtIn}})
		}
		if !table.Detail {
			for _, summary := range Summaries(table) {
				statements = append(statements, statement{"create_summary", summary}, statement{"add_summary_columns", summary})
			}
		}
	}
	return p.run(ctx, statements)
}

// writeCatalog voids the summaries of tables that get other fields: before, in case this
// collector dies, and afterwards, in case another one has computed them again meanwhile.
func (p *plan) writeCatalog(ctx context.Context) error {
	var changed [][]entry
	var marks []statement
	for _, es := range p.changed() {
		changed = append(changed, es)
		before := p.before.tables[es[0].TableID]
		if before != nil && !es[0].Detail && !slices.Equal(fieldNames(before.current()), fieldNames(es.current())) {
			marks = append(marks, statement{"mark_all_buckets", chsql.Args{"Table": es.table()}})
		}
	}
	err := p.run(ctx, marks)
	if err == nil {
		err = cluster.Insert(ctx, p.server, "spanfold_columns", changed...)
	}
	if err != nil {
		return err
	}
	return p.run(ctx, marks)
}

func fieldNames(table *storage.Table) []string {
	var names []string
	for _, field := range Summaries(table)[0].Fields() {
		names = append(names, field.Name())
	}
	slices.Sort(names)
	return names
}

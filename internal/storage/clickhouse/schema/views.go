package schema

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
)

const commentPrefix = "Spanfold's view "

// view is a public view.
type view struct{ Name, Select, Comment string }

// viewSource says how a view's query is written.
type viewSource struct {
	name string
	statement
	// ofOneShard is set for a query that still has to be run on all shards.
	ofOneShard bool
}

// outdatedViews refuses to replace a table or view that is not Spanfold's.
func (p *plan) outdatedViews(pools []*definition.Pool) ([]view, error) {
	var outdated []view
	for _, source := range p.viewSources(pools) {
		query, err := p.server.Render(source.statement.name, source.data)
		if err == nil && source.ofOneShard && p.server.Cluster != "" {
			query, err = p.server.Render("view_of_shards", chsql.Args{"Select": query})
		}
		if err != nil {
			return nil, err
		}
		v := view{Name: source.name, Select: query, Comment: fmt.Sprintf("%s%.8x", commentPrefix, sha256.Sum256([]byte(query)))}
		comment, exists := p.comments[v.Name]
		if exists && !strings.HasPrefix(comment, commentPrefix) {
			return nil, fmt.Errorf("it has a table or view %q that is not Spanfold's; rename that, or give Spanfold a database of its own", v.Name)
		}
		if comment != v.Comment {
			outdated = append(outdated, v)
		}
	}
	return outdated, nil
}

func (p *plan) viewSources(pools []*definition.Pool) []viewSource {
	sources := []viewSource{{name: "spanfold_catalog", statement: statement{name: "view_spanfold_catalog"}}}
	for _, name := range []string{"spans", "logs", "metrics", "errors", "spanfold_rejected"} {
		sources = append(sources, viewSource{name: name, statement: statement{name: "view_" + name}, ofOneShard: true})
	}
	for _, es := range p.after.sorted() {
		table := es.table()
		args := chsql.Args{"Table": table, "Columns": table.Columns}
		sources = append(sources, viewSource{name: table.Name, statement: statement{"view_rows", args}, ofOneShard: true})
	}
	for _, pool := range pools {
		table := p.after.tables[chsql.NameID(pool.Base.Name)].current()
		sources = append(sources, viewSource{name: pool.StatisticsName(), statement: statement{"view_statistics", statisticsArgs(table)}})
		if table.Name == definition.BuiltIn {
			args := chsql.Args{"Groups": Summaries(table)[1].allGroups()}
			sources = append(sources, viewSource{name: "calls_statistics", statement: statement{"view_calls_statistics", args}})
		}
	}
	return sources
}

func statisticsArgs(table *storage.Table) chsql.Args {
	dimensions := slices.DeleteFunc(slices.Clone(table.Columns), func(c *storage.Column) bool { return !c.Dimension })
	var totals []Field
	for _, column := range table.Columns {
		flagged := map[FieldKind]bool{Sum: column.Measure.Sum, Count: column.Measure.Count, Min: column.Measure.Min, Max: column.Measure.Max}
		for _, kind := range []FieldKind{Sum, Count, Min, Max} {
			if flagged[kind] {
				totals = append(totals, Field{Kind: kind, Column: column})
			}
		}
	}
	return chsql.Args{"Dimensions": dimensions, "Totals": totals, "Groups": Requests(table, dimensions, totals).allGroups()}
}

func (p *plan) createViews(ctx context.Context) error {
	for _, v := range p.views {
		err := p.server.Exec(ctx, "create_view", v)
		if err != nil {
			return fmt.Errorf("view %q: %w", v.Name, err)
		}
	}
	return nil
}

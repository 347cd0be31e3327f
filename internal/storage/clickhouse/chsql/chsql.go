// Package chsql has all SQL of the ClickHouse backend, as templates, and the names and literals that go into it.
//
// Values are written as literals and not bound, because a query for all shards is passed on as text.
package chsql

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"
	"text/template"
)

//go:embed sql/*.sql migrations/*.sql
var files embed.FS

// Args are the data of a template that needs no type of its own.
type Args map[string]any

// Target is the database that statements are written for.
type Target struct {
	Database string
	// Cluster is empty for a single server.
	Cluster string
	// Replicated makes new tables replicated ones.
	Replicated bool
}

// Statements writes SQL for one target. It is safe for concurrent use.
type Statements struct{ templates *template.Template }

// New parses the templates.
func New(target Target) *Statements {
	s := &Statements{}
	s.templates = template.Must(template.New("").Option("missingkey=error").Funcs(literalFuncs).Funcs(template.FuncMap{
		"db":        func() string { return Quote(target.Database) },
		"engine":    target.engine,
		"allShards": target.allShards,
		"endShards": target.endShards,
		"include":   s.Render,
		"list":      func(items ...string) []string { return items },
	}).ParseFS(files, "sql/*.sql", "migrations/*.sql"))
	return s
}

// Render returns the statement of that name.
func (s *Statements) Render(name string, data any) (string, error) {
	var text strings.Builder
	err := s.templates.ExecuteTemplate(&text, name, data)
	return strings.TrimSpace(text.String()), err
}

// Migrations names the migrations in their order. The schema's version is their number.
func Migrations() []string {
	entries, _ := fs.ReadDir(files, "migrations") // it is embedded
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names
}

// Migration returns the statements of one of the [Migrations].
func (s *Statements) Migration(name string) ([]string, error) {
	text, err := s.Render(name, nil)
	return strings.Split(strings.TrimSuffix(text, ";"), ";\n"), err
}

func (t Target) engine(family, table string, parameters ...string) string {
	if t.Replicated {
		family = "Replicated" + family
		path := Text("/clickhouse/tables/{shard}/" + t.Database + "/" + table)
		parameters = append([]string{path, Text("{replica}")}, parameters...)
	}
	return fmt.Sprintf("%s(%s)", family, strings.Join(parameters, ", "))
}

// allShards and endShards enclose a query that each shard runs by itself, subqueries included.
func (t Target) allShards() string {
	if t.Cluster == "" {
		return "("
	}
	return "cluster(" + Text(t.Cluster) + ", view("
}

func (t Target) endShards() string {
	if t.Cluster == "" {
		return ")"
	}
	return "))"
}

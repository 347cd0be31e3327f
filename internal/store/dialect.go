package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"strings"
	"text/template"

	"github.com/spanfold/spanfold/internal/definition"
)

// dialect is the code that differs between the kinds of database, for one location.
type dialect interface {
	// String names the database, without any secret.
	String() string
	sql() *sqlSet
	open(ctx context.Context) (*sql.DB, error)
	// becomeWriter sets a new connection up for writing.
	becomeWriter(ctx context.Context, s *session) error
	// schemaVersion returns the number of migrations applied, or why the database must be left alone.
	schemaVersion(ctx context.Context, s *session) (int, error)
	setSchemaVersion(ctx context.Context, s *session, version int) error
	insert(ctx context.Context, s *session, name statement, records []record, returned func(*sql.Rows) error) error
	// bound limits the wait for one statement; abandon ends that of all, now and later.
	bound(ctx context.Context) (context.Context, context.CancelFunc)
	abandon()
	faultOf(err error) fault
	// hint says what to do where the database's own words do not, and is otherwise empty.
	hint(err error) string
}

// fault tells what an error says about trying again.
type fault int

const (
	// otherFault needs someone's help, such as a full disk or a wrong password.
	otherFault fault = iota
	// dataFault means that the same batch would fail again, while another might not.
	dataFault
	// outage means that the server is away or busy, and a new connection may work.
	outage
)

// database is a pool of connections and its dialect.
type database struct {
	*sql.DB
	dialect dialect
}

func openDatabase(ctx context.Context, location string) (*database, error) {
	d, err := dialectAt(location)
	if err != nil {
		return nil, err
	}
	db := &database{dialect: d}
	if db.DB, err = d.open(ctx); err != nil {
		return nil, db.explain(err)
	}
	return db, nil
}

func (db *database) faultOf(err error) fault {
	if errors.Is(err, errDamaged) {
		return dataFault
	}
	return db.dialect.faultOf(err)
}

// explain names the database in an error.
func (db *database) explain(err error) error {
	if hint := db.dialect.hint(err); hint != "" {
		return fmt.Errorf("database %s: %s: %w", db.dialect, hint, err)
	}
	return fmt.Errorf("database %s: %w", db.dialect, err)
}

//go:embed portable sqlite postgres
var sqlFiles embed.FS

// sqlSet is the SQL of one dialect: the files of portable/ and of its own folder.
type sqlSet struct {
	statements map[statement]string
	templates  *template.Template
	// migrations are in order. A released one never changes.
	migrations []string
}

func loadSQL(folder string, sqlType func(definition.Storage) string) *sqlSet {
	set := &sqlSet{
		statements: map[statement]string{},
		templates:  template.New("").Funcs(template.FuncMap{"quote": Quote, "sqlType": sqlType, "add": func(a, b int) int { return a + b }}).Funcs(statisticsFuncs),
		migrations: readSQL(folder + "/migrations"),
	}
	for _, file := range append(readSQL("portable"), readSQL(folder)...) {
		if strings.Contains(file, "{{define") {
			template.Must(set.templates.Parse(file))
		} else {
			maps.Copy(set.statements, parseStatements(file))
		}
	}
	return set
}

func readSQL(folder string) []string {
	// Neither call can fail on embedded files.
	names, _ := fs.Glob(sqlFiles, folder+"/*.sql")
	files := make([]string, len(names))
	for i, name := range names {
		content, _ := sqlFiles.ReadFile(name)
		files[i] = strings.ReplaceAll(string(content), "\r\n", "\n")
	}
	return files
}

func parseStatements(file string) map[statement]string {
	statements := map[statement]string{}
	for _, part := range strings.Split(file, "-- name: ")[1:] {
		name, text, _ := strings.Cut(part, "\n")
		statements[statement(strings.TrimSpace(name))] = strings.TrimSpace(text)
	}
	return statements
}

// Quote makes a name safe to stand in SQL.
func Quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

package store

import (
	"embed"
	"io/fs"
	"maps"
	"strings"
	"text/template"

	"github.com/spanfold/spanfold/internal/definition"
)

// statement names SQL in the dialect's files, or SQL made for a definition's table.
type statement string

const (
	beginRead           statement = "begin_read"
	beginWrite          statement = "begin_write"
	beginSchema         statement = "begin_schema"
	identify            statement = "identify"
	insertResources     statement = "insert_resources"
	insertScopes        statement = "insert_scopes"
	insertAttributeSets statement = "insert_attribute_sets"
	insertSeries        statement = "insert_series"
	insertTraces        statement = "insert_traces"
	selectTraces        statement = "select_traces"
	updateTraces        statement = "update_traces"
	selectRepeats       statement = "select_repeats"
	insertMarks         statement = "insert_marks"
	takeReceipt         statement = "take_receipt"
	insertSpans         statement = "insert_spans"
	insertLogs          statement = "insert_logs"
	insertPoints        statement = "insert_points"
	selectSpans         statement = "select_spans"
	selectResources     statement = "select_resources"
	selectScopes        statement = "select_scopes"
	undefineTables      statement = "undefine_tables"
	undefineColumns     statement = "undefine_columns"
	selectCatalog       statement = "select_catalog"
	defineTable         statement = "define_table"
	defineColumn        statement = "define_column"
)

//go:embed portable sqlite postgres
var sqlFiles embed.FS

// sqlSet is the SQL of one dialect: the files of portable/ and of its own folder.
type sqlSet struct {
	statements map[statement]string
	templates  *template.Template
	// reads are the templates of the reader's queries.
	reads *template.Template
	// migrations are in order. A released one never changes.
	migrations []string
}

func loadSQL(folder string, sqlType func(definition.Storage) string) *sqlSet {
	set := &sqlSet{
		statements: map[statement]string{},
		templates:  template.New("").Funcs(template.FuncMap{"quote": Quote, "sqlType": sqlType, "add": func(a, b int) int { return a + b }}).Funcs(statisticsFuncs),
		reads:      parseReadTemplates(folder),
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

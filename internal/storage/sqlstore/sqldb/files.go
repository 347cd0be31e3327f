package sqldb

import (
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync"
	"text/template"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/portable"
)

// ChunkSize is the number of trace keys in a chunk, the unit in which statistics are computed.
// Stored statistics depend on it.
const ChunkSize = 4096

// Blob is the storage of columns that no definition can have.
const Blob definition.Storage = "blob"

// SQL is all the SQL of one dialect.
type SQL struct {
	// Migrations are in order. A released one never changes.
	Migrations []string

	statements map[Statement]string
	templates  *template.Template
	// reads are the templates of the reader's queries.
	reads *template.Template
	// renderers has idle copies of reads.
	renderers sync.Pool
}

// LoadSQL reads the embedded files of package portable and then a dialect's own, whose
// statements and templates replace those of the same name. It panics at a malformed file.
//
// A file has either templates, or statements that each start at a line "-- name: NAME".
// The folder migrations/ has the migrations, and read/ the reader's templates.
func LoadSQL(own fs.FS, columnType func(definition.Storage) string) *SQL {
	funcs := template.FuncMap{
		"quote":     Quote,
		"keys":      keyList,
		"among":     among,
		"sqlType":   columnType,
		"add":       func(a, b int) int { return a + b },
		"chunkSize": func() int { return ChunkSize },
	}
	set := &SQL{
		Migrations: readFiles(own, "migrations/*.sql"),
		statements: map[Statement]string{},
		templates:  template.New("").Funcs(funcs),
		reads:      template.New("").Funcs(funcs).Funcs(template.FuncMap{"bind": new(binder).bind}),
	}
	for _, files := range []fs.FS{portable.Files, own} {
		for _, file := range readFiles(files, "*.sql") {
			if strings.Contains(file, "{{define") {
				template.Must(set.templates.Parse(file))
			} else {
				set.addStatements(file)
			}
		}
		for _, file := range readFiles(files, "read/*.sql") {
			template.Must(set.reads.Parse(file))
		}
	}
	return set
}

func readFiles(files fs.FS, pattern string) []string {
	// Neither call can fail on embedded files.
	names, _ := fs.Glob(files, pattern)
	texts := make([]string, len(names))
	for i, name := range names {
		content, _ := fs.ReadFile(files, name)
		texts[i] = strings.ReplaceAll(string(content), "\r\n", "\n")
	}
	return texts
}

func (set *SQL) addStatements(file string) {
	for _, part := range strings.Split(file, "-- name: ")[1:] {
		name, text, _ := strings.Cut(part, "\n")
		set.statements[Statement(strings.TrimSpace(name))] = strings.TrimSpace(text)
	}
}

// Quote makes a name safe to stand in SQL.
func Quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// keyList writes numbers into SQL, with commas between them.
func keyList(keys []int64) string {
	list := make([]string, len(keys))
	for i, key := range keys {
		list[i] = strconv.FormatInt(key, 10)
	}
	return strings.Join(list, ",")
}

// among returns what follows a column to ask whether it is one of some distinct keys. A range is much quicker to delete than a list.
func among(keys []int64) string {
	first, last := slices.Min(keys), slices.Max(keys)
	if last-first+1 == int64(len(keys)) {
		return fmt.Sprintf("BETWEEN %d AND %d", first, last)
	}
	return "IN (" + keyList(keys) + ")"
}

package store

import (
	"fmt"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/spanfold/spanfold/internal/fold"
)

// Args are the named values that one of the reader's SQL templates is filled in with.
type Args map[string]any

// parseReadTemplates returns the templates of portable/read with those of one database's folder.
func parseReadTemplates(folder string) *template.Template {
	funcs := template.FuncMap{"quote": Quote, "keys": keyList, "bind": new(queryParameters).bind}
	set := template.New("").Option("missingkey=error").Funcs(funcs)
	return template.Must(set.ParseFS(sqlFiles, "portable/read/*.sql", folder+"/read/*.sql"))
}

// queryParameters collects the values that a template binds while its text is written.
type queryParameters struct{ values []any }

// bind adds a value, and returns its placeholder. A time is bound as the text that rows hold.
func (p *queryParameters) bind(value any) string {
	if t, isTime := value.(time.Time); isTime {
		value = t.UTC().Format(fold.TimeLayout)
	}
	p.values = append(p.values, value)
	return "$" + strconv.Itoa(len(p.values))
}

// renderRead returns the text of a query and the values of its parameters.
func renderRead(set *template.Template, name string, args Args) (string, []any, error) {
	// Queries run side by side, so each needs a copy of the set with a bind of its own.
	own, err := set.Clone()
	if err != nil {
		return "", nil, fmt.Errorf("copying the SQL templates: %w", err)
	}
	var parameters queryParameters
	var text strings.Builder
	own.Option("missingkey=error").Funcs(template.FuncMap{"bind": parameters.bind})
	err = own.ExecuteTemplate(&text, name, args)
	if err != nil {
		return "", nil, fmt.Errorf("writing the SQL: %w", err)
	}
	return strings.TrimSpace(text.String()), parameters.values, nil
}

package sqldb

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/spanfold/spanfold/internal/fold"
)

// Args are the named values that one of the reader's templates is filled in with.
type Args map[string]any

// binder collects the values that a template binds while its text is written.
type binder struct{ params Params }

// bind adds a value, and returns its placeholder. A time is bound as the text that rows hold.
func (b *binder) bind(value any) string {
	if t, isTime := value.(time.Time); isTime {
		value = t.UTC().Format(fold.TimeLayout)
	}
	b.params = append(b.params, value)
	return "$" + strconv.Itoa(len(b.params))
}

// renderer is a copy of the reader's templates with a bind of its own, so that queries can be written side by side.
type renderer struct {
	binder
	templates *template.Template
}

// takeRenderer returns one that nobody else uses. Copying the templates costs as much as a small query, so copies are reused.
func (set *SQL) takeRenderer() (*renderer, error) {
	if idle, ok := set.renderers.Get().(*renderer); ok {
		return idle, nil
	}
	templates, err := set.reads.Clone()
	if err != nil {
		return nil, fmt.Errorf("copying the SQL templates: %w", err)
	}
	r := &renderer{templates: templates}
	templates.Option("missingkey=error").Funcs(template.FuncMap{"bind": r.bind})
	return r, nil
}

// RenderRead returns the SQL that one of the templates in the folders read/ gives, and its parameters.
func (set *SQL) RenderRead(name Statement, args Args) (string, Params, error) {
	r, err := set.takeRenderer()
	if err != nil {
		return "", nil, err
	}
	var text strings.Builder
	err = r.templates.ExecuteTemplate(&text, string(name), args)
	params := r.params
	r.params = nil
	set.renderers.Put(r)
	if err != nil {
		return "", nil, fmt.Errorf("writing the SQL: %w", err)
	}
	return strings.TrimSpace(text.String()), params, nil
}

// QueryRead runs one of the templates in the folders read/, and calls each for every row.
// The SQL is not kept prepared, since it differs from question to question.
func (s *Session) QueryRead(ctx context.Context, name Statement, args Args, each RowFunc) error {
	text, params, err := s.DB.SQL().RenderRead(name, args)
	if err != nil {
		return stepError(name, err)
	}
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	rows, err := s.conn.QueryContext(ctx, text, params...)
	if err == nil {
		err = EachRow(rows, each)
	}
	return stepError(name, err)
}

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

// RenderRead returns the SQL that one of the templates in the folders read/ gives, and its parameters.
func (set *SQL) RenderRead(name Statement, args Args) (string, Params, error) {
	// Queries run side by side, so each needs a copy of the templates with a bind of its own.
	own, err := set.reads.Clone()
	if err != nil {
		return "", nil, fmt.Errorf("copying the SQL templates: %w", err)
	}
	var bound binder
	var text strings.Builder
	own.Option("missingkey=error").Funcs(template.FuncMap{"bind": bound.bind})
	err = own.ExecuteTemplate(&text, string(name), args)
	if err != nil {
		return "", nil, fmt.Errorf("writing the SQL: %w", err)
	}
	return strings.TrimSpace(text.String()), bound.params, nil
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

package store

// SQL that depends on the definitions, or that is a script of several statements, is a text/template.

import (
	"context"
	"database/sql"
	"strconv"
	"strings"
)

// render runs one of the dialect's templates.
func (s *session) render(name string, data any) (string, error) {
	var text strings.Builder
	err := s.db.dialect.sql().templates.ExecuteTemplate(&text, name, data)
	return strings.TrimSpace(text.String()), err
}

// runTemplate runs the script that a template gives.
func (s *session) runTemplate(ctx context.Context, name string, data any) error {
	text, err := s.render(name, data)
	if err != nil {
		return err
	}
	return s.script(ctx, text)
}

// queryTemplate calls each for every row that a template returns.
func (s *session) queryTemplate(ctx context.Context, name string, data any, args record, each func(*sql.Rows) error) error {
	text, err := s.render(name, data)
	if err != nil {
		return err
	}
	s.text[statement(text)] = text
	return s.query(ctx, statement(text), args, each)
}

// findByTemplate scans the row that a template returns into dest, and reports whether there is one.
func (s *session) findByTemplate(ctx context.Context, name string, data any, args record, dest ...any) (found bool, err error) {
	err = s.queryTemplate(ctx, name, data, args, func(rows *sql.Rows) error {
		found = true
		return rows.Scan(dest...)
	})
	return found && err == nil, err
}

// keyList writes keys into a script, which can take no parameters.
func keyList(keys []int64) string {
	list := make([]string, len(keys))
	for i, key := range keys {
		list[i] = strconv.FormatInt(key, 10)
	}
	return strings.Join(list, ",")
}

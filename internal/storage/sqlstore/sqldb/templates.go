package sqldb

// SQL is a text/template if it depends on the definitions, or is a script of several
// statements, which can take no parameters.

import (
	"context"
	"database/sql"
	"strings"
)

func (s *Session) render(name Statement, data any) (string, error) {
	var text strings.Builder
	err := s.DB.SQL().templates.ExecuteTemplate(&text, string(name), data)
	return strings.TrimSpace(text.String()), stepError(name, err)
}

// Define adds a statement to this session, with the SQL that a template gives. It outlasts the connection.
func (s *Session) Define(name, template Statement, data any) error {
	text, err := s.render(template, data)
	if err != nil {
		return err
	}
	s.text[name] = text
	return nil
}

// RunTemplate runs the script that a template gives.
func (s *Session) RunTemplate(ctx context.Context, name Statement, data any) error {
	text, err := s.render(name, data)
	if err != nil {
		return err
	}
	return s.RunText(ctx, name, text)
}

// QueryTemplate calls each for every row that a template returns. The SQL stays prepared, so data must have few values.
func (s *Session) QueryTemplate(ctx context.Context, name Statement, data any, params Params, each RowFunc) error {
	text, err := s.render(name, data)
	if err != nil {
		return err
	}
	return stepError(name, s.queryText(ctx, text, params, each))
}

// FindByTemplate scans the row that a template returns into dest, and reports whether there is one.
func (s *Session) FindByTemplate(ctx context.Context, name Statement, data any, params Params, dest ...any) (bool, error) {
	var found bool
	err := s.QueryTemplate(ctx, name, data, params, func(rows *sql.Rows) error {
		found = true
		return rows.Scan(dest...)
	})
	return found && err == nil, err
}

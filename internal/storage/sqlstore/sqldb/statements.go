package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Statement is the name of some SQL in the dialect's files.
type Statement string

// Params are the parameters of one run of a statement, in the statement's order.
type Params []any

// RowFunc scans the current row of a result.
type RowFunc func(*sql.Rows) error

// AppendTo returns a RowFunc for a result with one column of integers. It appends each to the list.
func AppendTo(list *[]int64) RowFunc {
	return func(rows *sql.Rows) error {
		var n int64
		err := rows.Scan(&n)
		*list = append(*list, n)
		return err
	}
}

// preparedKey tells prepared statements apart. rows is 0 for the text as it is written.
type preparedKey struct {
	text string
	rows int
}

func stepError(name Statement, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Text returns a statement's SQL. It is empty if this database has no need of the statement.
func (s *Session) Text(name Statement) string { return s.text[name] }

// Script runs a statement that takes no parameters and may consist of several.
// It does nothing if this database has no need of the statement.
func (s *Session) Script(ctx context.Context, name Statement) error {
	if s.text[name] == "" {
		return nil
	}
	return s.RunText(ctx, name, s.text[name])
}

// RunText is Script for SQL that has no name, such as a migration. step names it in an error.
func (s *Session) RunText(ctx context.Context, step Statement, text string) error {
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	_, err := s.conn.ExecContext(ctx, text)
	return stepError(step, err)
}

// Exec runs a statement that returns no rows.
func (s *Session) Exec(ctx context.Context, name Statement, params ...any) error {
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	prepared, err := s.Prepare(ctx, s.text[name], 0, nil)
	if err == nil {
		_, err = prepared.ExecContext(ctx, params...)
	}
	return stepError(name, err)
}

// Get scans the one row that a statement returns into dest.
func (s *Session) Get(ctx context.Context, name Statement, params Params, dest ...any) error {
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	prepared, err := s.Prepare(ctx, s.text[name], 0, nil)
	if err == nil {
		err = prepared.QueryRowContext(ctx, params...).Scan(dest...)
	}
	return stepError(name, err)
}

// Query calls each for every row that a statement returns.
func (s *Session) Query(ctx context.Context, name Statement, params Params, each RowFunc) error {
	return stepError(name, s.queryText(ctx, s.text[name], params, each))
}

func (s *Session) queryText(ctx context.Context, text string, params Params, each RowFunc) error {
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	prepared, err := s.Prepare(ctx, text, 0, nil)
	if err != nil {
		return err
	}
	return RunPrepared(ctx, prepared, params, each)
}

// RunMany runs a statement that takes many rows of parameters: records to write, or keys to look up.
// each, if not nil, gets the rows that it returns.
func (s *Session) RunMany(ctx context.Context, name Statement, rows []Params, each RowFunc) error {
	return stepError(name, s.DB.RunMany(ctx, s, name, rows, each))
}

// Writes collects rows of parameters for RunMany, by statement.
type Writes map[Statement][]Params

// Add adds a row for a statement.
func (w Writes) Add(name Statement, params Params) { w[name] = append(w[name], params) }

// Run runs the statements in the order of their names, so that all writers take their locks in the same order.
func (w Writes) Run(ctx context.Context, s *Session) error {
	for _, name := range slices.Sorted(maps.Keys(w)) {
		if err := s.RunMany(ctx, name, w[name], nil); err != nil {
			return err
		}
	}
	return nil
}

// Prepare returns a statement that stays prepared for as long as the connection lasts. A dialect
// whose SQL grows with the number of rows passes that number, and expand to make the SQL from text.
func (s *Session) Prepare(ctx context.Context, text string, rows int, expand func() string) (*sql.Stmt, error) {
	key := preparedKey{text: text, rows: rows}
	if prepared := s.prepared[key]; prepared != nil {
		return prepared, nil
	}
	if expand != nil {
		text = expand()
	}
	prepared, err := s.conn.PrepareContext(ctx, text)
	if err != nil {
		return nil, err
	}
	s.prepared[key] = prepared
	return prepared, nil
}

// RunPrepared runs a statement, and calls each, unless it is nil, for the rows that it returns.
func RunPrepared(ctx context.Context, prepared *sql.Stmt, params Params, each RowFunc) error {
	if each == nil {
		_, err := prepared.ExecContext(ctx, params...)
		return err
	}
	rows, err := prepared.QueryContext(ctx, params...)
	if err != nil {
		return err
	}
	return EachRow(rows, each)
}

// EachRow calls each for every row, and closes the rows.
func EachRow(rows *sql.Rows, each RowFunc) error {
	var err error
	for err == nil && rows.Next() {
		err = each(rows)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}

// NullIfZero returns a parameter that is NULL for the zero value.
func NullIfZero[T comparable](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}

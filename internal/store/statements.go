package store

import (
	"context"
	"database/sql"
	"errors"
	"strings"
)

// statement names SQL in the dialect's statements.sql, or SQL made for a definition's table.
type statement string

const (
	identify        statement = "identify"
	insertResources statement = "insert_resources"
	insertScopes    statement = "insert_scopes"
	insertStacks    statement = "insert_stacks"
	insertSeries    statement = "insert_series"
	insertTraces    statement = "insert_traces"
	lockTrace       statement = "lock_trace"
	updateTrace     statement = "update_trace"
	hasSpan         statement = "has_span"
	insertSpans     statement = "insert_spans"
	insertLogs      statement = "insert_logs"
	insertPoints    statement = "insert_points"
	selectSpans     statement = "select_spans"
	selectResource  statement = "select_resource"
	selectScope     statement = "select_scope"
	undefineTables  statement = "undefine_tables"
	undefineColumns statement = "undefine_columns"
	selectCatalog   statement = "select_catalog"
	defineTable     statement = "define_table"
	defineColumn    statement = "define_column"
)

func parseStatements(file string) map[statement]string {
	statements := map[statement]string{}
	for _, part := range strings.Split(file, "-- name: ")[1:] {
		name, text, _ := strings.Cut(part, "\n")
		statements[statement(strings.TrimSpace(name))] = strings.TrimSpace(text)
	}
	return statements
}

// session is one connection with its prepared statements. One goroutine uses it at a time.
type session struct {
	conn     *sql.Conn
	text     map[statement]string
	prepared map[preparedKey]*sql.Stmt
	args     []any
}

type preparedKey struct {
	name statement
	rows int
}

func newSession(ctx context.Context, db *sql.DB) (*session, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &session{conn: conn, text: parseStatements(statementsFile), prepared: map[preparedKey]*sql.Stmt{}}, nil
}

func (s *session) close() error {
	var errs []error
	for _, prepared := range s.prepared {
		errs = append(errs, prepared.Close())
	}
	return errors.Join(append(errs, s.conn.Close())...)
}

// transact runs do between begin and a commit, and rolls back if either fails.
func (s *session) transact(ctx context.Context, begin string, do func() error) error {
	err := s.script(ctx, begin)
	if err != nil {
		return err
	}
	if err = do(); err == nil {
		err = s.script(ctx, "COMMIT")
	}
	if err != nil {
		// This fails only where the error has ended the transaction already.
		_ = s.script(context.WithoutCancel(ctx), "ROLLBACK")
	}
	return err
}

func (s *session) script(ctx context.Context, text string) error {
	_, err := s.conn.ExecContext(ctx, text)
	return err
}

// prepare returns the statement for that many rows of width parameters, or with 0 rows as it is written.
func (s *session) prepare(ctx context.Context, name statement, rows, width int) (*sql.Stmt, error) {
	key := preparedKey{name, rows}
	if prepared := s.prepared[key]; prepared != nil {
		return prepared, nil
	}
	text := s.text[name]
	if rows > 0 {
		text = withRows(text, rows, width)
	}
	prepared, err := s.conn.PrepareContext(ctx, text)
	if err == nil {
		s.prepared[key] = prepared
	}
	return prepared, err
}

func (s *session) exec(ctx context.Context, name statement, args ...any) error {
	prepared, err := s.prepare(ctx, name, 0, 0)
	if err == nil {
		_, err = prepared.ExecContext(ctx, args...)
	}
	return err
}

// get scans the one row that a statement returns into dest.
func (s *session) get(ctx context.Context, name statement, args record, dest ...any) error {
	prepared, err := s.prepare(ctx, name, 0, 0)
	if err != nil {
		return err
	}
	return prepared.QueryRowContext(ctx, args...).Scan(dest...)
}

// query calls each for every row that a statement returns.
func (s *session) query(ctx context.Context, name statement, args record, each func(*sql.Rows) error) error {
	prepared, err := s.prepare(ctx, name, 0, 0)
	if err != nil {
		return err
	}
	return eachRow(ctx, prepared, args, each)
}

func eachRow(ctx context.Context, prepared *sql.Stmt, args record, each func(*sql.Rows) error) error {
	rows, err := prepared.QueryContext(ctx, args...)
	if err != nil {
		return err
	}
	for err == nil && rows.Next() {
		err = each(rows)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}

// insert writes records with few statements. returned, if not nil, gets the rows that they return.
func (s *session) insert(ctx context.Context, name statement, records []record, returned func(*sql.Rows) error) error {
	defer func() { clear(s.args[:cap(s.args)]) }()
	for len(records) > 0 {
		// A few sizes only, since each is a prepared statement of its own.
		rows, width := 64, len(records[0])
		for rows > 1 && (rows > len(records) || rows*width > maxParameters) {
			rows /= 4
		}
		prepared, err := s.prepare(ctx, name, rows, width)
		if err != nil {
			return err
		}
		s.args = s.args[:0]
		for _, values := range records[:rows] {
			s.args = append(s.args, values...)
		}
		if returned != nil {
			err = eachRow(ctx, prepared, s.args, returned)
		} else {
			_, err = prepared.ExecContext(ctx, s.args...)
		}
		if err != nil {
			return err
		}
		records = records[rows:]
	}
	return nil
}

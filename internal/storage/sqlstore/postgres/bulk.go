package postgres

import (
	"context"
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxStatementBytes is where a statement takes no further row, far below the protocol's 1 GB.
const maxStatementBytes = 32 << 20

// RunMany sends the rows by COPY, or as one array for each column.
func (dialect) RunMany(ctx context.Context, s *sqldb.Session, name sqldb.Statement, rows []sqldb.Params, each sqldb.RowFunc) error {
	for len(rows) > 0 {
		count := rowsWithin(rows, maxStatementBytes)
		if err := runOnce(ctx, s, s.Text(name), rows[:count], each); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}

func runOnce(ctx context.Context, s *sqldb.Session, text string, rows []sqldb.Params, each sqldb.RowFunc) error {
	ctx, cancel := s.DB.StatementContext(ctx)
	defer cancel()
	if target, isCopy := strings.CutPrefix(text, "COPY "); isCopy {
		return copyRows(ctx, s, target, rows)
	}
	prepared, err := s.Prepare(ctx, text, 0, nil)
	if err != nil {
		return err
	}
	return sqldb.RunPrepared(ctx, prepared, columnsOf(rows), each)
}

// rowsWithin returns the number of leading rows whose texts reach that size, or else of all.
func rowsWithin(rows []sqldb.Params, bytes int) int {
	for i, row := range rows {
		for _, value := range row {
			switch v := value.(type) {
			case string:
				bytes -= len(v)
			case []byte:
				bytes -= len(v)
			}
		}
		if bytes <= 0 {
			return i + 1
		}
	}
	return len(rows)
}

func columnsOf(rows []sqldb.Params) sqldb.Params {
	columns := make(sqldb.Params, len(rows[0]))
	for c := range columns {
		column := make([]any, len(rows))
		for r, row := range rows {
			column[r] = row[c]
		}
		columns[c] = column
	}
	return columns
}

// copyRows writes to a target of the form "table (column, column) FROM STDIN".
func copyRows(ctx context.Context, s *sqldb.Session, target string, rows []sqldb.Params) error {
	table, list, _ := strings.Cut(target[:strings.LastIndexByte(target, ')')], " (")
	// SQL quotes names as CSV does.
	reader := csv.NewReader(strings.NewReader(strings.ReplaceAll(list, "\n", " ")))
	reader.TrimLeadingSpace = true
	columns, err := reader.Read()
	if err != nil {
		return fmt.Errorf("reading the statement's columns: %w", err)
	}
	timeColumn := slices.Index(columns, definition.ColumnStartTime)
	var row sqldb.Params
	source := pgx.CopyFromSlice(len(rows), func(i int) ([]any, error) {
		if timeColumn < 0 {
			return rows[i], nil
		}
		// COPY's binary format takes no time as text.
		start, err := time.Parse(time.RFC3339, rows[i][timeColumn].(string))
		row = append(row[:0], rows[i]...)
		row[timeColumn] = start
		return row, err
	})
	return s.Conn().Raw(func(conn any) error {
		_, err := conn.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{table}, columns, source)
		return err
	})
}

package sqlite

import (
	"context"
	"strings"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// One statement takes at most so many rows, and so many parameters in all.
const maxRows, maxParameters = 64, 4096

// RunMany repeats the statement's row of placeholders.
func (dialect) RunMany(ctx context.Context, s *sqldb.Session, name sqldb.Statement, rows []sqldb.Params, each sqldb.RowFunc) error {
	text := s.Text(name)
	var params sqldb.Params
	for len(rows) > 0 {
		// Powers of four only, since each count is a prepared statement of its own.
		count, width := maxRows, len(rows[0])
		for count > 1 && (count > len(rows) || count*width > maxParameters) {
			count /= 4
		}
		prepared, err := s.Prepare(ctx, text, count, func() string { return withRows(text, count, width) })
		if err != nil {
			return err
		}
		if params == nil {
			params = make(sqldb.Params, 0, count*width)
		}
		params = params[:0]
		for _, row := range rows[:count] {
			params = append(params, row...)
		}
		if err := sqldb.RunPrepared(ctx, prepared, params, each); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}

// withRows puts placeholders for so many rows where a statement has "VALUES (...)".
func withRows(text string, count, width int) string {
	row := "(?" + strings.Repeat(",?", width-1) + ")"
	// The line break tells the mark from a column of that name, since no name can hold one.
	return strings.Replace(text, "\nVALUES (...)", "\nVALUES "+row+strings.Repeat(","+row, count-1), 1)
}

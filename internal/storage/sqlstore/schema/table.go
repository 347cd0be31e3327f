package schema

import (
	"context"
	"math"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/callkeys"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Table is a definition's table as it is stored. The SQL templates read its fields.
type Table struct {
	ID     int64
	Name   string
	Detail bool
	// Columns are the definition's, after trace_id; Added are those that the database lacked.
	Columns, Added []Column
	// Visible names the view's columns after trace_id, removed ones too, oldest first.
	Visible []string

	// Insert writes the rows of a new trace, and Upsert rows that may be there already. Both take Params.
	Insert, Upsert sqldb.Statement
	// hasCalls says that the last of Columns holds the request's calls, and is not the definition's.
	hasCalls bool
}

// Column is a column of a Table.
type Column struct {
	Name    string
	Storage definition.Storage
}

// Tables has the stored form of each definition's table.
type Tables map[*definition.Table]*Table

// BuiltIn returns the table that has a row for every request.
func (tables Tables) BuiltIn() *Table {
	for _, table := range tables {
		if table.hasCalls {
			return table
		}
	}
	return nil
}

// Params returns a row of the trace with that key as the parameters of Insert and Upsert.
func (t *Table) Params(traceKey int64, row fold.Row, calls *callkeys.Encoder) sqldb.Params {
	params := make(sqldb.Params, 0, 2+len(t.Columns))
	params = append(params, traceKey, int64(row.Spans))
	values := row.Values[1:] // the view takes trace_id from spanfold_traces
	for i, value := range values {
		params = append(params, parameter(value, t.Columns[i].Storage))
	}
	if t.hasCalls {
		params = append(params, calls.Encode(row.Calls))
	}
	return params
}

func parameter(value fold.Value, storage definition.Storage) any {
	if value.Null {
		return nil
	}
	switch storage {
	case definition.Real:
		if math.IsNaN(value.Float) {
			return nil // not every database can hold it
		}
		return value.Float
	case definition.Text:
		return record.CleanText(value.Str, record.MaxText)
	case definition.Boolean:
		return value.Int != 0
	case definition.Time:
		return fold.TimeText(value.Int)
	default:
		return value.Int
	}
}

// ReplaceRows runs writes, which has all rows of the traces with those keys, and deletes the
// traces' other rows. A row that stays is updated in place, and so keeps its values in columns
// that this process's definitions lack: removed ones, and those of newer definitions.
func (tables Tables) ReplaceRows(ctx context.Context, s *sqldb.Session, traceKeys []int64, writes sqldb.Writes) error {
	if err := tables.runInEach(ctx, s, "void_rows", traceKeys); err != nil {
		return err
	}
	if err := writes.Run(ctx, s); err != nil {
		return err
	}
	return tables.runInEach(ctx, s, "sweep_rows", traceKeys)
}

func (tables Tables) runInEach(ctx context.Context, s *sqldb.Session, template sqldb.Statement, traceKeys []int64) error {
	if len(traceKeys) == 0 {
		return nil
	}
	for _, table := range tables {
		data := struct {
			ID     int64
			Traces []int64
		}{ID: table.ID, Traces: traceKeys}
		if err := s.RunTemplate(ctx, template, data); err != nil {
			return err
		}
	}
	return nil
}

package store

import (
	"context"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
)

// record returns the parameters of the table's upsert.
func (t *rowTable) record(traceKey any, row fold.Row) record {
	values := append(make(record, 0, 2+len(t.Columns)), traceKey, int64(row.Spans))
	for i, column := range t.Columns {
		values = append(values, parameter(row.Values[1+i], column.Storage))
	}
	return values
}

func parameter(value fold.Value, storage definition.Storage) any {
	if value.Null {
		return nil
	}
	switch storage {
	case definition.Real:
		return realValue(value.Float)
	case definition.Text:
		return cleanText(value.Str, maxText)
	case definition.Boolean:
		return value.Int != 0
	case definition.Time:
		return timeValue(value.Int)
	default:
		return value.Int
	}
}

// timeValue is a time as a parameter: RFC 3339 in UTC with six decimals, which sorts as text.
func timeValue(unixNanos int64) any { return fold.TimeText(unixNanos) }

// replaceRows runs insert, which writes all rows of the traces with those keys, and deletes
// the traces' other rows. A row that stays is updated in place, and so keeps its values in
// columns that this process's definitions lack: removed ones, and those of newer definitions.
func (s *session) replaceRows(ctx context.Context, tables map[*definition.Table]*rowTable, keys []int64, insert func() error) error {
	if len(keys) == 0 {
		return insert()
	}
	traces := keyList(keys)
	inEachTable := func(template string) error {
		for _, table := range tables {
			data := struct {
				ID     int64
				Traces string
			}{table.ID, traces}
			if err := s.runTemplate(ctx, template, data); err != nil {
				return err
			}
		}
		return nil
	}
	if err := inEachTable("void_rows"); err != nil {
		return err
	}
	if err := insert(); err != nil {
		return err
	}
	return inEachTable("sweep_rows")
}

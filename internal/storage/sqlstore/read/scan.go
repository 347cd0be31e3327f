package read

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// The drivers return the same stored value as different Go types. The scanners here take them all.

// storedTime scans a column of times, in UTC. NULL is the zero time.
type storedTime struct{ time.Time }

// Scan implements [sql.Scanner].
func (t *storedTime) Scan(value any) (err error) {
	switch v := value.(type) {
	case nil:
		t.Time = time.Time{}
	case time.Time:
		t.Time = v.UTC()
	case string:
		t.Time, err = time.Parse(time.RFC3339, v)
	default:
		err = fmt.Errorf("a %T is not a time", value)
	}
	return err
}

// storedValue scans a column of a table of rows or statistics.
type storedValue struct {
	// kind is the column's. It tells a boolean from an integer, and a time from text.
	kind  definition.Storage
	value storage.Value
}

// Scan implements [sql.Scanner].
func (s *storedValue) Scan(value any) error {
	if value != nil && s.kind == definition.Time {
		var t storedTime
		err := t.Scan(value)
		s.value = storage.TimeValue(t.Time)
		return err
	}
	switch v := value.(type) {
	case nil:
		s.value = storage.Value{}
	case bool:
		s.value = storage.BoolValue(v)
	case int64:
		if s.kind == definition.Boolean {
			s.value = storage.BoolValue(v != 0)
		} else {
			s.value = storage.IntValue(v)
		}
	case float64:
		s.value = storage.FloatValue(v)
	case string:
		s.value = storage.TextValue(v)
	default:
		return fmt.Errorf("a %T is no value of a column", value)
	}
	return nil
}

// rowScanner returns a function that scans all columns of a table, and hands them to each.
func rowScanner(table *storage.Table, textLimit int, each func(storage.Row) error) func(*sql.Rows) error {
	columns := make([]storedValue, len(table.Columns))
	targets := make([]any, len(columns))
	for i, column := range table.Columns {
		columns[i].kind = column.Storage
		targets[i] = &columns[i]
	}
	return func(rows *sql.Rows) error {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		row := make(storage.Row, len(columns))
		for i, column := range columns {
			row[i] = column.value
			// A trace's id is never cut: links are made of it.
			if table.Columns[i].Name != definition.ColumnTraceID {
				row[i] = column.value.Cut(textLimit)
			}
		}
		return each(row)
	}
}

// scanTotals reads a row that has the keys first, and then the fields of the totals in their order.
func scanTotals(rows *sql.Rows, keys ...any) (storage.Totals, error) {
	var t storage.Totals
	err := rows.Scan(append(keys, &t.Count, (*total)(&t.Weighted), &t.Measured, (*total)(&t.Sum), (*total)(&t.Min), (*total)(&t.Max))...)
	return t, err
}

// total scans NULL as NaN, and a sum too great for a float as infinite.
type total float64

// Scan implements [sql.Scanner].
func (t *total) Scan(value any) error {
	switch v := value.(type) {
	case nil:
		*t = total(math.NaN())
	case int64:
		*t = total(v)
	case float64:
		*t = total(v)
	case string:
		x, err := strconv.ParseFloat(v, 64)
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return err
		}
		*t = total(x)
	default:
		return fmt.Errorf("a %T is not a number", value)
	}
	return nil
}

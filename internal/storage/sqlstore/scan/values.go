package scan

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// The drivers return the same stored value as different Go types. The scanners here take them all.

// Time scans a column of times, in UTC. NULL is the zero time.
type Time struct{ time.Time }

// Scan implements [sql.Scanner].
func (t *Time) Scan(value any) (err error) {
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
		var t Time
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

// CutColumn is a column whose text the SQL cuts, and is for the templates.
type CutColumn struct {
	*storage.Column
	Limit int
}

// Values scans some columns of a table of rows.
type Values struct {
	columns   []*storage.Column
	scanned   []storedValue
	textLimit int
}

// NewValues cuts text as [storage.RowSearch] says, unless textLimit is 0.
func NewValues(columns []*storage.Column, textLimit int) Values {
	v := Values{columns: columns, scanned: make([]storedValue, len(columns)), textLimit: textLimit}
	for i, column := range columns {
		v.scanned[i].kind = column.Storage
	}
	return v
}

// Columns is what the template all_columns takes.
func (v Values) Columns() []CutColumn {
	cut := make([]CutColumn, len(v.columns))
	for i, column := range v.columns {
		cut[i] = CutColumn{Column: column, Limit: v.textLimit}
	}
	return cut
}

// Targets returns the arguments of Scan.
func (v Values) Targets() []any {
	targets := make([]any, len(v.scanned))
	for i := range targets {
		targets[i] = &v.scanned[i]
	}
	return targets
}

// Row returns the values that were scanned last.
func (v Values) Row() storage.Row {
	row := make(storage.Row, len(v.scanned))
	for i := range row {
		row[i] = v.scanned[i].value
		// A trace's id is never cut: links are made of it.
		if v.textLimit > 0 && v.columns[i].Name != definition.ColumnTraceID {
			row[i] = row[i].Cut(v.textLimit)
		}
	}
	return row
}

// Each returns a function that scans a row, and hands it to each.
func (v Values) Each(each func(storage.Row) error) sqldb.RowFunc {
	targets := v.Targets()
	return func(rows *sql.Rows) error {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		return each(v.Row())
	}
}

// Total scans NULL as NaN, and a sum too great for a float as infinite.
type Total float64

// Scan implements [sql.Scanner].
func (t *Total) Scan(value any) error {
	switch v := value.(type) {
	case nil:
		*t = Total(math.NaN())
	case int64:
		*t = Total(v)
	case float64:
		*t = Total(v)
	case string:
		x, err := strconv.ParseFloat(v, 64)
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return err
		}
		*t = Total(x)
	default:
		return fmt.Errorf("a %T is not a number", value)
	}
	return nil
}

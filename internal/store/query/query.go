// Package query holds the viewer's questions to the store. Each runs on SQLite and PostgreSQL alike.
package query

import (
	"fmt"
	"strconv"
	"time"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/store"
)

// Range is the times from From up to, but without, To.
type Range struct{ From, To time.Time }

// TimeText is a time as SQLite stores it.
func TimeText(t time.Time) string { return t.UTC().Format(fold.TimeLayout) }

// Args gathers the parameters of a query while its text is put together.
type Args []any

// Add adds a value, and returns its placeholder.
func (a *Args) Add(value any) string {
	*a = append(*a, value)
	return "$" + strconv.Itoa(len(*a))
}

// Time adds a time that is compared with a column of times, and returns its placeholder.
func (a *Args) Time(tx *store.Tx, t time.Time) string {
	if tx.Postgres() {
		return a.Add(TimeText(t)) + "::text::timestamptz"
	}
	return a.Add(TimeText(t))
}

// within returns the condition that a column of times lies in a range.
func (a *Args) within(tx *store.Tx, column string, r Range) string {
	return column + " >= " + a.Time(tx, r.From) + " AND " + column + " < " + a.Time(tx, r.To)
}

// Time scans a column of times from either database, in UTC. NULL is the zero time.
type Time struct{ time.Time }

// Scan implements [database/sql.Scanner].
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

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

// parameters gathers the values of a query while its text is put together.
type parameters []any

// add adds a value, and returns its placeholder.
func (a *parameters) add(value any) string {
	*a = append(*a, value)
	return "$" + strconv.Itoa(len(*a))
}

// time adds a time that is compared with a column of times, and returns its placeholder.
func (a *parameters) time(tx *store.Tx, t time.Time) string {
	if tx.Postgres() {
		return a.add(TimeText(t)) + "::text::timestamptz"
	}
	return a.add(TimeText(t))
}

// within returns the condition that a column of times lies in a range.
func (a *parameters) within(tx *store.Tx, column string, r Range) string {
	return column + " >= " + a.time(tx, r.From) + " AND " + column + " < " + a.time(tx, r.To)
}

// storedTime scans a column of times from either database, in UTC. NULL is the zero time.
type storedTime struct{ time.Time }

// Scan implements [database/sql.Scanner].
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

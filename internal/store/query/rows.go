package query

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

// RowSearch picks rows of a table by their start and by conditions.
type RowSearch struct {
	Table      *Table
	Range      Range
	Conditions Conditions
}

// RowPage says which of the rows found are wanted.
type RowPage struct {
	Sort          *Column
	Descending    bool
	Offset, Limit int
	// TextLimit cuts text to that many characters and an ellipsis.
	TextLimit int
}

// Ellipsis ends a text that was cut.
const Ellipsis = "…"

func (s RowSearch) from(tx *store.Tx, args *parameters) string {
	return " FROM " + s.Table.rows() + " r WHERE " + args.within(tx, "start_time", s.Range) + " AND " + s.Conditions.sql(tx, args)
}

// Each calls each with the values of every row, in the order of the table's columns: nil, bool,
// int64, float64, string or time.Time. Rows that sort alike come newest first, and NULL comes last.
func (s RowSearch) Each(ctx context.Context, tx *store.Tx, page RowPage, each func([]any) error) error {
	var args parameters
	rest := fmt.Sprintf("%s ORDER BY %s LIMIT %d OFFSET %d", s.from(tx, &args), s.order(page), page.Limit, page.Offset)
	return s.Table.selectRows(ctx, tx, rest, args, page.TextLimit, each)
}

// selectRows reads all columns of the table, which rest, from FROM on, calls r.
func (t *Table) selectRows(ctx context.Context, tx *store.Tx, rest string, args parameters, textLimit int, each func([]any) error) error {
	columns := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		if columns[i] = column.expression(); column.Storage == definition.Text && column.Name != definition.ColumnTraceID {
			columns[i] = fmt.Sprintf("substr(%s, 1, %d)", columns[i], textLimit+1)
		}
	}
	targets := make([]any, len(columns))
	return tx.Query(ctx, "SELECT "+strings.Join(columns, ", ")+rest, args, func(rows *sql.Rows) error {
		values := make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		err := rows.Scan(targets...)
		for i := 0; i < len(values) && err == nil; i++ {
			values[i], err = uniform(t.Columns[i], values[i], textLimit)
		}
		if err != nil {
			return err
		}
		return each(values)
	})
}

func (s RowSearch) order(page RowPage) string {
	direction := " ASC"
	if page.Descending {
		direction = " DESC"
	}
	key := ", r.spanfold_trace, r.request_id"
	if s.Table.Detail {
		key += ", r.span_id, r.occurrence"
	}
	if page.Sort.Name == definition.ColumnStartTime {
		return "r.start_time" + direction + key
	}
	return page.Sort.expression() + direction + " NULLS LAST, r.start_time DESC" + key
}

// uniform makes a value the same from either database.
func uniform(column *Column, value any, textLimit int) (any, error) {
	if column.Storage == definition.Time {
		var t storedTime
		err := t.Scan(value)
		return t.Time, err
	}
	if n, ok := value.(int64); ok && column.Storage == definition.Boolean {
		return n != 0, nil
	}
	if text, ok := value.(string); ok && len(text) > textLimit {
		if characters := []rune(text); len(characters) > textLimit {
			return string(characters[:textLimit]) + Ellipsis, nil
		}
	}
	return value, nil
}

// Window returns the part of the range that has its newest, or else its oldest, rows up to that
// number, whether they match or not. Rows of the same time stay together. It reads only the index.
func (s RowSearch) Window(ctx context.Context, tx *store.Tx, rows int, oldest bool) (Range, error) {
	window := s.Range
	if slices.ContainsFunc(s.Conditions, Condition.isOneTrace) {
		return window, nil
	}
	direction := "DESC"
	if oldest {
		direction = "ASC"
	}
	var args parameters
	text := fmt.Sprintf("SELECT start_time FROM %s WHERE %s ORDER BY start_time %s LIMIT 2 OFFSET %d",
		s.Table.rows(), args.within(tx, "start_time", s.Range), direction, rows-1)
	var last []storedTime
	err := tx.Query(ctx, text, args, func(rows *sql.Rows) error {
		last = append(last, storedTime{})
		return rows.Scan(&last[len(last)-1])
	})
	switch {
	case len(last) < 2:
	case oldest:
		window.To = last[0].Add(time.Microsecond)
	default:
		window.From = last[0].Time
	}
	return window, err
}

// Series returns the totals of duration_ms in each step after from, first of the rows that failed
// and then of the others. The table is a base table, and from is a whole second not after the range's start.
func (s RowSearch) Series(ctx context.Context, tx *store.Tx, from time.Time, step time.Duration) ([][]Totals, error) {
	within := Range{from, s.Range.To}
	series := [][]Totals{within.emptySeries(step), within.emptySeries(step)}
	// Given the fraction, SQLite would round the last half millisecond into the next second.
	seconds := "unixepoch(substr(start_time, 1, 19))"
	if tx.Postgres() {
		seconds = "floor(date_part('epoch', start_time))::bigint"
	}
	var args parameters
	text := fmt.Sprintf(`SELECT (%s - %d) / %d * 2 + CASE WHEN failed THEN 0 ELSE 1 END, count(*), coalesce(sum(weight), 0),
		count(duration_ms), sum(duration_ms), min(duration_ms), max(duration_ms)%s GROUP BY 1`,
		seconds, from.Unix(), int64(step.Seconds()), s.from(tx, &args))
	return series, tx.Query(ctx, text, args, func(rows *sql.Rows) error {
		var key int
		totals, err := scanTotals(rows, &key)
		if err == nil {
			series[key%2][key/2] = totals
		}
		return err
	})
}

// Extent returns the start of a table's oldest row and of its newest, which are zero if it has none.
func (t *Table) Extent(ctx context.Context, tx *store.Tx) (oldest, newest time.Time, err error) {
	var first, last storedTime
	text := fmt.Sprintf("SELECT (SELECT min(start_time) FROM %s), (SELECT max(start_time) FROM %[1]s)", t.rows())
	err = tx.Query(ctx, text, nil, func(rows *sql.Rows) error { return rows.Scan(&first, &last) })
	return first.Time, last.Time, err
}

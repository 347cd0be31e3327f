package query

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

// Bucket is the time that one group of the statistics covers.
const Bucket = 10 * time.Minute

// WholeBuckets widens a range to the buckets that it touches, and one of over two days to whole hours.
func (r Range) WholeBuckets() Range {
	if r = r.widened(Bucket); r.isLong() {
		return r.widened(time.Hour)
	}
	return r
}

func (r Range) widened(unit time.Duration) Range {
	return Range{r.From.Truncate(unit), r.To.Add(unit - 1).Truncate(unit)}
}

func (r Range) isLong() bool { return r.To.Sub(r.From) > 48*time.Hour }

// partsFor names the statistics with the fewest rows that count a range of whole buckets in these steps.
func (t *Table) partsFor(r Range, step time.Duration) string {
	if r.isLong() && step%time.Hour == 0 {
		return "spanfold_hourly_" + strconv.FormatInt(t.ID, 10)
	}
	return t.parts()
}

// Statistics picks groups from the statistics of a base table.
type Statistics struct {
	Table *Table
	// Range counts in whole buckets.
	Range Range
	// Conditions must be OnDimensions.
	Conditions Conditions
	// Measure, if set, is a column flagged as one.
	Measure *Column
}

// Totals sum up some requests. Sum, Min and Max are the measure's, and NaN where there is none.
type Totals struct {
	Count    int64
	Weighted float64
	// Measured is the requests with a value, or all if the measure keeps no count.
	Measured      int64
	Sum, Min, Max float64
}

// NoTotals returns the totals of no request.
func NoTotals() Totals { return Totals{Sum: math.NaN(), Min: math.NaN(), Max: math.NaN()} }

// Mean is the measure's, and NaN if there is none.
func (t Totals) Mean() float64 { return t.Sum / float64(t.Measured) }

// Add adds other requests.
func (t *Totals) Add(other Totals) {
	merge := func(a, b, both float64) float64 {
		switch {
		case math.IsNaN(a):
			return b
		case math.IsNaN(b):
			return a
		}
		return both
	}
	t.Count += other.Count
	t.Weighted += other.Weighted
	t.Measured += other.Measured
	t.Sum = merge(t.Sum, other.Sum, t.Sum+other.Sum)
	t.Min = merge(t.Min, other.Min, min(t.Min, other.Min))
	t.Max = merge(t.Max, other.Max, max(t.Max, other.Max))
}

// Group is the requests with one value of a dimension: nil, a bool, an int64 or a string.
type Group struct {
	Value any
	Totals
}

// SeriesByValue returns a series for each of these values of a dimension, and then one for all other values.
// A series has the totals of each step from the start of the range's first bucket. A step is whole buckets.
func SeriesByValue(ctx context.Context, tx *store.Tx, s Statistics, step time.Duration, dimension *Column, values []any) ([][]Totals, error) {
	within := s.Range.WholeBuckets()
	series := make([][]Totals, len(values)+1)
	for i := range series {
		for at := within.From; at.Before(within.To); at = at.Add(step) {
			series[i] = append(series[i], NoTotals())
		}
	}
	var args parameters
	seconds := "unixepoch(bucket)"
	if tx.Postgres() {
		seconds = "date_part('epoch', bucket)::bigint"
	}
	// One integer for the step and the series sorts faster than two.
	key := fmt.Sprintf("(%s - %d) / %d * %d", seconds, within.From.Unix(), int64(step.Seconds()), len(series))
	if len(values) > 0 {
		key += " + CASE"
		for i, value := range values {
			test := " IS NULL"
			if value != nil {
				test = " = " + args.add(value)
			}
			key += fmt.Sprintf(" WHEN %s%s THEN %d", store.Quote(dimension.Name), test, i)
		}
		key += fmt.Sprintf(" ELSE %d END", len(values))
	}
	text := s.grouped(tx, &args, key, step)
	return series, tx.Query(ctx, text, args, func(rows *sql.Rows) error {
		var key int
		totals, err := scanTotals(rows, &key)
		if err == nil {
			series[key%len(series)][key/len(series)] = totals
		}
		return err
	})
}

// GroupOrder says which groups come first: those with the greatest of a total.
type GroupOrder string

// The orders. All but ByCount need a measure.
const (
	ByCount GroupOrder = "count"
	BySum   GroupOrder = "sum"
	ByMean  GroupOrder = "mean"
	ByMin   GroupOrder = "min"
	ByMax   GroupOrder = "max"
)

// Groups returns the first values of a dimension with their totals.
func Groups(ctx context.Context, tx *store.Tx, s Statistics, dimension *Column, order GroupOrder, limit int) ([]Group, error) {
	var args parameters
	first := map[GroupOrder]string{ByCount: "n", BySum: "total", ByMean: "total / nullif(measured, 0)", ByMin: "low", ByMax: "high"}[order]
	text := fmt.Sprintf("WITH g (value, n, weighted, measured, total, low, high) AS (%s) SELECT * FROM g ORDER BY %s DESC NULLS LAST, n DESC, value NULLS LAST LIMIT %d",
		s.grouped(tx, &args, store.Quote(dimension.Name), 0), first, limit)
	var groups []Group
	err := tx.Query(ctx, text, args, func(rows *sql.Rows) (err error) {
		var g Group
		g.Totals, err = scanTotals(rows, &g.Value)
		if n, ok := g.Value.(int64); ok && dimension.Storage == definition.Boolean {
			g.Value = n != 0
		}
		groups = append(groups, g)
		return err
	})
	return groups, err
}

// grouped returns a query for each value of key and its totals. The step is 0 if key has no time in it.
func (s Statistics) grouped(tx *store.Tx, args *parameters, key string, step time.Duration) string {
	count, none := `sum("count")`, "CAST(NULL AS REAL)"
	measured, sum, least, greatest := count, none, none, none
	if m := s.Measure; m != nil {
		sum = "sum(" + store.Quote(m.Name+"_sum") + ")"
		if !tx.Postgres() {
			// A sum of integers could overflow.
			sum = "sum(CAST(" + store.Quote(m.Name+"_sum") + " AS REAL))"
		}
		if m.Measure.Count {
			measured = "coalesce(sum(" + store.Quote(m.Name+"_count") + "), 0)"
		}
		if m.Measure.Min {
			least = "min(" + store.Quote(m.Name+"_min") + ")"
		}
		if m.Measure.Max {
			greatest = "max(" + store.Quote(m.Name+"_max") + ")"
		}
	}
	within := s.Range.WholeBuckets()
	where := args.within(tx, "bucket", within) + " AND " + s.Conditions.sql(tx, args)
	return fmt.Sprintf("SELECT %s, %s, coalesce(sum(weighted_count), 0), %s, %s, %s, %s FROM %s WHERE %s GROUP BY 1",
		key, count, measured, sum, least, greatest, s.Table.partsFor(within, step), where)
}

func scanTotals(rows *sql.Rows, key any) (t Totals, err error) {
	err = rows.Scan(key, &t.Count, (*total)(&t.Weighted), &t.Measured, (*total)(&t.Sum), (*total)(&t.Min), (*total)(&t.Max))
	return t, err
}

// total scans NULL as NaN, and a sum too great for a float as infinite.
type total float64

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

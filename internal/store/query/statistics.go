package query

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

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

// emptySeries returns the totals of no request for each step that begins in the range.
func (r Range) emptySeries(step time.Duration) (series []Totals) {
	for at := r.From; at.Before(r.To); at = at.Add(step) {
		series = append(series, NoTotals())
	}
	return series
}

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

// totals returns the aggregates that scanTotals reads.
func (s Statistics) totals(tx *store.Tx) string {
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
	return strings.Join([]string{count, "coalesce(sum(weighted_count), 0)", measured, sum, least, greatest}, ", ")
}

// scanTotals reads a row that has the keys first.
func scanTotals(rows *sql.Rows, keys ...any) (t Totals, err error) {
	err = rows.Scan(append(keys, &t.Count, (*total)(&t.Weighted), &t.Measured, (*total)(&t.Sum), (*total)(&t.Min), (*total)(&t.Max))...)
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

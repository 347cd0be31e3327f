package query

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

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

// Of returns the total that the order goes by.
func (o GroupOrder) Of(t Totals) float64 {
	switch o {
	case BySum:
		return t.Sum
	case ByMean:
		return t.Mean()
	case ByMin:
		return t.Min
	case ByMax:
		return t.Max
	default:
		return float64(t.Count)
	}
}

// Split says how to break statistics down.
type Split struct {
	// Step is whole buckets.
	Step time.Duration
	// Dimension may be nil, which gives no groups.
	Dimension *Column
	Order     GroupOrder
	// MaxGroups are returned, of which the first MaxSeries get a series of their own.
	MaxGroups, MaxSeries int
}

// Group is the requests with one value of a dimension: nil, a bool, an int64 or a string.
type Group struct {
	Value any
	Totals
	steps []stepTotals
}

type stepTotals struct {
	step int
	Totals
}

// Breakdown is statistics by value and over time.
type Breakdown struct {
	Groups []Group
	// Truncated is set if the dimension has further values.
	Truncated bool
	// Series has one for each of the first groups, and then one for all other requests.
	// A series has the totals of each step from the start of the range's first bucket.
	Series [][]Totals
}

// Read goes through the statistics once for both the groups and the series, since reading is nearly all of the cost.
// It holds at most twice MaxGroups at a time.
func (s Statistics) Read(ctx context.Context, tx *store.Tx, by Split) (b Breakdown, err error) {
	within := s.Range.WholeBuckets()
	others := within.emptySeries(by.Step)
	cut := func() {
		slices.SortStableFunc(b.Groups, by.compare)
		if len(b.Groups) > by.MaxGroups {
			addToSeries(others, b.Groups[by.MaxGroups:]...)
			b.Groups, b.Truncated = b.Groups[:by.MaxGroups], true
		}
	}
	var args parameters
	text := s.byValueAndStep(tx, &args, by)
	err = tx.Query(ctx, text, args, func(rows *sql.Rows) (err error) {
		var value any
		var row stepTotals
		if row.Totals, err = scanTotals(rows, &value, &row.step); err != nil {
			return err
		}
		if by.Dimension == nil {
			others[row.step].Add(row.Totals)
			return nil
		}
		if n, ok := value.(int64); ok && by.Dimension.Storage == definition.Boolean {
			value = n != 0
		}
		if len(b.Groups) == 0 || b.Groups[len(b.Groups)-1].Value != value {
			if len(b.Groups) >= 2*by.MaxGroups {
				cut()
			}
			b.Groups = append(b.Groups, Group{Value: value, Totals: NoTotals()})
		}
		group := &b.Groups[len(b.Groups)-1]
		group.Add(row.Totals)
		group.steps = append(group.steps, row)
		return nil
	})
	cut()
	charted := min(len(b.Groups), by.MaxSeries)
	for _, group := range b.Groups[:charted] {
		b.Series = append(b.Series, addToSeries(within.emptySeries(by.Step), group))
	}
	b.Series = append(b.Series, addToSeries(others, b.Groups[charted:]...))
	return b, err
}

// compare puts last what has no total, which is NaN. Equals stay in the order of their values, but for NULL.
func (by Split) compare(a, b Group) int {
	switch order := cmp.Or(cmp.Compare(by.Order.Of(b.Totals), by.Order.Of(a.Totals)), cmp.Compare(b.Count, a.Count)); {
	case order == 0 && a.Value == nil:
		return 1
	case order == 0 && b.Value == nil:
		return -1
	default:
		return order
	}
}

func addToSeries(series []Totals, groups ...Group) []Totals {
	for _, group := range groups {
		for _, part := range group.steps {
			series[part.step].Add(part.Totals)
		}
	}
	return series
}

// byValueAndStep returns a query for the totals of each value in each step, in the order of the values.
func (s Statistics) byValueAndStep(tx *store.Tx, args *parameters, by Split) string {
	value, seconds := "CAST(NULL AS TEXT)", "unixepoch(bucket)"
	if by.Dimension != nil {
		value = store.Quote(by.Dimension.Name)
	}
	if tx.Postgres() {
		seconds = "date_part('epoch', bucket)::bigint"
	}
	within := s.Range.WholeBuckets()
	return fmt.Sprintf("SELECT %s, (%s - %d) / %d, %s FROM %s WHERE %s AND %s GROUP BY 1, 2 ORDER BY 1, 2",
		value, seconds, within.From.Unix(), int64(by.Step.Seconds()), s.totals(tx),
		s.Table.partsFor(within, by.Step), args.within(tx, "bucket", within), s.Conditions.sql(tx, args))
}

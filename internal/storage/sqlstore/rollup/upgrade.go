package rollup

import (
	"context"
	"database/sql"
	"math"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// layoutVersion is that of layouts with summaries. Those of schema 6 have 0.
const layoutVersion = 1

// Upgrade does the part of migration 9 that depends on the pools, if it is still to do. It reads no row.
func Upgrade(ctx context.Context, s *sqldb.Session) error {
	layouts, err := ReadLayouts(ctx, s)
	if err != nil {
		return err
	}
	for _, l := range layouts {
		if l.Version == layoutVersion {
			continue
		}
		steps := []sqldb.Statement{"drop_hourly", "mark_all"}
		if l.isBuiltIn() {
			steps = append(steps, "add_calls_column", "create_calls_view")
		}
		for _, step := range steps {
			if err := s.RunTemplate(ctx, step, l); err != nil {
				return err
			}
		}
		if _, err := s.FindByTemplate(ctx, "select_last_archived", l, nil, &l.EarlyUntil); err != nil {
			return err
		}
		l.Version = layoutVersion
		if err := saveLayout(ctx, s, l); err != nil {
			return err
		}
	}
	return nil
}

// EachEarlyGroup calls each for the groups that were archived before there were summaries.
// It gives the names and values of their dimensions, and their totals of a measure, which may be nil.
func (l *Layout) EachEarlyGroup(ctx context.Context, s *sqldb.Session, within storage.Range, measure *storage.Column,
	each func(bucket time.Time, names []string, values []storage.Value, totals storage.Totals),
) error {
	if l.EarlyUntil == 0 {
		return nil
	}
	var names []string
	var dimensions []*storage.Column
	for _, field := range l.Dimensions {
		names = append(names, field.Column)
		dimensions = append(dimensions, &storage.Column{Name: field.Column, Storage: field.Storage})
	}
	var bucket scan.Time
	values, numbers := scan.NewValues(dimensions, 0), make([]scan.Total, len(l.Totals))
	targets := append([]any{&bucket}, values.Targets()...)
	for i := range numbers {
		targets = append(targets, &numbers[i])
	}
	return s.QueryRead(ctx, "select_early_groups", sqldb.Args{"Layout": l, "Range": within}, func(rows *sql.Rows) error {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		each(bucket.Time, names, values.Row(), l.totalsOf(numbers, measure))
		return nil
	})
}

// totalsOf takes the values of the layout's totals, with NaN for NULL.
func (l *Layout) totalsOf(numbers []scan.Total, measure *storage.Column) storage.Totals {
	t := storage.NoTotals()
	var high float64
	for i, field := range l.Totals {
		x := float64(numbers[i])
		switch {
		case math.IsNaN(x):
		case field.Kind == fieldRows:
			t.Count, t.Measured = int64(x), int64(x)
		case field.Kind == fieldWeight:
			t.Weighted = x
		case measure == nil || field.Column != measure.Name:
		case field.Kind == fieldHigh:
			high = x * (1 << 32)
		case field.IsSum():
			t.Sum = high + x
		case field.Kind == fieldCount:
			t.Measured = int64(x)
		case field.Kind == fieldMin:
			t.Min = x
		case field.Kind == fieldMax:
			t.Max = x
		}
	}
	return t
}

func (l *Layout) isBuiltIn() bool {
	return l.View == (&definition.Pool{Name: definition.BuiltIn}).StatisticsName()
}

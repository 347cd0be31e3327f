package aggregate

import (
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// TrendQuery returns the question to the statistics whose answer [Trend] turns into the trend of
// a selection.
func TrendQuery(selection storage.Selection, steps int) storage.StatisticsQuery {
	const valuesOfFailed = 3 // true, false and NULL
	return storage.StatisticsQuery{
		Selection: selection, Measure: selection.Table.Column(definition.ColumnDurationMs), MaxSteps: steps,
		By: selection.Table.Column(definition.ColumnFailed), MaxGroups: valuesOfFailed, MaxSeries: valuesOfFailed,
	}
}

// Trend makes a trend from the answer to a [TrendQuery].
func Trend(query storage.StatisticsQuery, found storage.Statistics) *storage.Trend {
	trend := &storage.Trend{
		Counted: found.Counted, From: found.Counted.From, Step: found.Step, Others: slices.Clone(found.Others), Measure: query.Measure,
	}
	if query.By != nil {
		trend.Failed = storage.NewSeries(found.Counted, found.Step)
	}
	for _, group := range found.Groups {
		if group.Value.Bool() {
			trend.Failed.Add(group.Series)
		} else {
			trend.Others.Add(group.Series)
		}
	}
	return trend
}

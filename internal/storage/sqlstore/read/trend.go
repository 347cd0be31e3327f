package read

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// These count the traces that a trend would have to read.
const (
	// Up to fewTraces are read even where summaries could answer, since that gives the exact range and finer steps.
	fewTraces = 5000
	// Past these there is no trend, which would hold up the page of rows for seconds.
	maxTrendTraces, maxTrendTracesWithAttributes = 500_000, 50_000
)

// readTrend returns nil if that would take too long.
func readTrend(ctx context.Context, tx *snapshot, selection storage.Selection, steps int) (*storage.Trend, error) {
	search, err := index.Rows(ctx, tx.session, selection)
	if err != nil {
		return nil, err
	}
	query, traces := aggregate.TrendQuery(selection, steps), search.Keys()
	switch count := traces.Count(); {
	case count > fewTraces && summary.ShapeOf(selection.Table).Answers(query):
		found, err := readStatistics(ctx, tx, query)
		return aggregate.Trend(query, found), err
	case count > maxTrendTraces || count > maxTrendTracesWithAttributes && len(selection.Attributes) > 0:
		return nil, nil
	}
	step := storage.RoundStep(selection.Range.Length(), steps)
	answer := summary.NewStatistics(query, storage.Range{From: selection.Range.From.Truncate(step), To: selection.Range.To}, step)
	err = addRows(ctx, tx, query, traces, answer)
	trend := aggregate.Trend(query, answer.Result())
	trend.Counted = selection.Range
	return trend, err
}

package read

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
	"github.com/spanfold/spanfold/internal/storage/histogram"
)

// plan says how the groups of an answer are found.
type plan struct {
	storage.Coverage
	Step      time.Duration
	Selection selection
	Groups    schema.Groups
	// FromSummaries is false if all rows of the range are read.
	FromSummaries bool
	ByAttribute   *attributeGrouping
}

// From is where the first step begins, in seconds since 1970.
func (p plan) From() int64 { return p.Counted.From.Unix() }

// StepSeconds is the length of a step.
func (p plan) StepSeconds() int64 { return int64(p.Step / time.Second) }

// attributeGrouping makes groups by an attribute of the requests that start in Range.
type attributeGrouping struct {
	Key, KeyText string
	Range        storage.Range
	Minutes      minutes
}

// question is what a plan depends on.
type question struct {
	storage.Selection
	maxSteps int
	// summary has only the wanted fields. suitsSummaries says that those are all stored.
	summary        func(dimensions []*storage.Column) schema.Summary
	by             []*storage.Column
	suitsSummaries bool
}

// plan counts a short range from its rows, which are exact to the minute, unless some are gone.
func (c *Client) plan(ctx context.Context, q question) (p plan, err error) {
	whole := q.Range.WholeBuckets()
	p.Groups = schema.Groups{Summary: q.summary(q.by), From: chsql.Bucket(whole.From), To: chsql.Bucket(whole.To)}
	var overflowed, gone bool
	requests := schema.Groups{Summary: schema.Requests(q.Table, nil, nil), From: p.Groups.From, To: p.Groups.To}
	err = c.server.Get(ctx, "select_coverage", chsql.Args{"Requests": requests, "Groups": p.Groups}, &overflowed, &gone)
	if err != nil {
		return p, err
	}
	filtered, summarized := dimensionsOf(q.Selection)
	dimensions := slices.Concat(q.by, filtered)
	suits := q.suitsSummaries && summarized && areDimensions(q.by)
	keepsGone := suits && !p.Groups.OfCalls
	p.FromSummaries = suits && !q.Range.IsShort() || keepsGone && gone
	p.DeletedLeftOut = gone && !keepsGone

	var finest time.Duration
	p.Counted, finest = q.Range.Counted()
	if p.FromSummaries {
		p.Counted, finest, p.Overflowed = whole, storage.Bucket, overflowed
		p.Groups.Summary = q.summary(dimensions)
	}
	p.Step = max(finest, storage.RoundStep(p.Counted.Length(), max(q.maxSteps, 1)))
	q.Range = p.Counted
	p.Selection, err = c.prepare(ctx, q.Selection)
	return p, err
}

// Statistics implements [storage.Reader].
func (c *Client) Statistics(ctx context.Context, query storage.StatisticsQuery) (storage.Statistics, error) {
	return ask(ctx, c, func() (storage.Statistics, error) { return c.statistics(ctx, query, true) })
}

// statistics leaves out the distribution unless it is wanted.
func (c *Client) statistics(ctx context.Context, query storage.StatisticsQuery, distribution bool) (storage.Statistics, error) {
	q := question{Selection: query.Selection, maxSteps: query.MaxSteps, suitsSummaries: query.ByAttribute == ""}
	var measured []schema.Field
	if measure := query.Measure; measure != nil {
		distribution = distribution && (query.Distribution || schema.HasHistogram(measure))
		measured = schema.MeasureFields(measure, distribution)
		q.suitsSummaries = q.suitsSummaries && schema.IsMeasure(measure) && (!distribution || schema.HasHistogram(measure))
	}
	if query.By != nil {
		q.by = []*storage.Column{query.By}
	}
	q.summary = func(dimensions []*storage.Column) schema.Summary {
		return schema.Requests(query.Table, dimensions, measured)
	}
	p, err := c.plan(ctx, q)
	if err != nil {
		return storage.Statistics{}, err
	}
	args := chsql.Args{"By": query.By, "Measured": measured}
	if query.ByAttribute != "" {
		p.ByAttribute = &attributeGrouping{Key: query.ByAttribute, KeyText: attributeKey(query.ByAttribute).text(), Range: p.Counted}
		p.ByAttribute.Minutes, err = c.spanMinutes(ctx, p.Counted)
		if err != nil {
			return storage.Statistics{}, err
		}
		query.By = &storage.Column{Storage: definition.Text}
	}
	args["Plan"] = p
	breakdown := aggregate.NewBreakdown(query, p.Counted, p.Step)
	err = c.server.Query(ctx, "select_statistics", args, totalsScanner(query, distribution, breakdown))
	result := breakdown.Result()
	result.Coverage = p.Coverage
	return result, err
}

func totalsScanner(query storage.StatisticsQuery, distribution bool, breakdown *aggregate.Breakdown) func(cluster.Row) error {
	kind := definition.Text
	if query.By != nil {
		kind = query.By.Storage
	}
	var value stored.Cell
	var step int64
	var bins []int16
	var weights []float64
	t := storage.NoTotals()
	targets := []any{value.Target(kind), &step, &t.Count, &t.Weighted, &t.Failed, &t.WeightedFailed}
	if query.Measure != nil {
		targets = append(targets, &t.Measured, &t.Sum, &t.Min, &t.Max)
	}
	if query.Measure != nil && distribution {
		targets = append(targets, &bins, &weights)
	}
	return func(row cluster.Row) error {
		err := row.Scan(targets...)
		if err != nil {
			return err
		}
		totals := asFlagged(t, query.Measure)
		if query.Measure != nil && distribution {
			totals.Distribution = histogramOf(bins, weights)
		}
		breakdown.Add(value.Take(), int(step), totals)
		return nil
	}
}

// asFlagged leaves out the totals that a measure's flags do not ask for, as its view of statistics does.
func asFlagged(t storage.Totals, measure *storage.Column) storage.Totals {
	if measure == nil {
		t.Measured = t.Count
		return t
	}
	flags := measure.Measure
	if flags == (definition.Measure{}) || measure.Name == definition.ColumnDurationMs {
		return t
	}
	if !flags.Count {
		t.Measured = t.Count
	}
	if !flags.Min {
		t.Min = math.NaN()
	}
	if !flags.Max {
		t.Max = math.NaN()
	}
	return t
}

func histogramOf(bins []int16, weights []float64) *histogram.Histogram {
	h := new(histogram.Histogram)
	for i, bin := range bins {
		h.AddBin(int(bin), weights[i])
	}
	return h
}

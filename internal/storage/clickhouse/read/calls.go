package read

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
)

// callGroup is a row of select_call_groups.
type callGroup struct {
	Caller       string          `ch:"caller"`
	Type         uint8           `ch:"call_type"`
	Callee       string          `ch:"call_callee"`
	ToService    bool            `ch:"call_to_service"`
	Statement    string          `ch:"call_statement"`
	Requests     float64         `ch:"requests"`
	Bins         []int16         `ch:"bins"`
	Weights      []float64       `ch:"weights"`
	SlowestMS    float64         `ch:"slowest_ms"`
	SlowestTrace pcommon.TraceID `ch:"slowest_trace"`
	SlowestSpan  pcommon.SpanID  `ch:"slowest_span"`
	FailedMS     float64         `ch:"failed_ms"`
	FailedTrace  pcommon.TraceID `ch:"failed_trace"`
	FailedSpan   pcommon.SpanID  `ch:"failed_span"`
	// These have an item for each step with calls.
	Steps          []int64   `ch:"steps"`
	Stored         []int64   `ch:"stored"`
	StoredFailed   []int64   `ch:"stored_failed"`
	StoredMS       []float64 `ch:"stored_ms"`
	Weighted       []float64 `ch:"weighted"`
	WeightedFailed []float64 `ch:"weighted_failed"`
	WeightedMS     []float64 `ch:"weighted_ms"`
}

// CallGroups implements [storage.Answers].
func (c *Client) CallGroups(ctx context.Context, query storage.CallQuery) (storage.CallList, error) {
	return ask(ctx, c, func() (list storage.CallList, err error) {
		p, err := c.plan(ctx, question{
			Selection: query.Selection, maxSteps: query.MaxSteps, suitsSummaries: query.Table.Name == definition.BuiltIn,
			by:      []*storage.Column{query.Table.Column(definition.ColumnServiceName)},
			summary: func(dimensions []*storage.Column) schema.Summary { return schema.Calls(query.Table, dimensions) },
		})
		if err != nil {
			return list, err
		}
		list = storage.CallList{Coverage: p.Coverage, Step: p.Step}
		steps := len(storage.NewSeries(p.Counted, p.Step))
		args := chsql.Args{"Plan": p, "ByStatement": query.By == storage.ByStatement, "Service": query.Service, "Limit": query.MaxGroups + 1}
		err = cluster.Each(ctx, c.server, "select_call_groups", args, func(found *callGroup) error {
			if len(list.Groups) == query.MaxGroups {
				list.Truncated = true
			} else {
				list.Groups = append(list.Groups, found.result(steps, len(list.Groups) < query.MaxSeries))
			}
			return nil
		})
		if err != nil {
			return list, err
		}
		list.Requests, err = c.countStored(ctx, p)
		return list, err
	})
}

// countStored counts the requests of a plan for calls.
func (c *Client) countStored(ctx context.Context, p plan) (count int64, err error) {
	var dimensions []*storage.Column
	if p.FromSummaries {
		dimensions, _ = dimensionsOf(p.Selection.Selection)
	}
	p.Groups.Summary, p.Groups.StoredOnly = schema.Requests(p.Selection.Table, dimensions, nil), true
	err = c.server.Get(ctx, "count_requests", p, &count)
	return count, err
}

func (g *callGroup) result(steps int, withTrend bool) storage.CallGroup {
	group := storage.CallGroup{
		Caller:   g.Caller,
		CallKey:  model.CallKey{Type: model.CallType(g.Type), Callee: g.Callee, ToService: g.ToService, Statement: g.Statement},
		Requests: g.Requests, Durations: histogramOf(g.Bins, g.Weights),
		Slowest: example(g.SlowestTrace, g.SlowestSpan, g.SlowestMS), FailedExample: example(g.FailedTrace, g.FailedSpan, g.FailedMS),
	}
	if withTrend {
		group.Trend = make([]storage.CallTotals, steps)
	}
	for i, step := range g.Steps {
		totals := storage.CallTotals{
			Stored: g.Stored[i], StoredFailed: g.StoredFailed[i], StoredMS: g.StoredMS[i],
			Count: g.Weighted[i], Failed: g.WeightedFailed[i], TotalMS: g.WeightedMS[i],
		}
		group.Add(totals)
		if withTrend {
			group.Trend[step] = totals
		}
	}
	return group
}

func example(trace pcommon.TraceID, span pcommon.SpanID, ms float64) *storage.CallExample {
	if trace.IsEmpty() {
		return nil
	}
	return &storage.CallExample{TraceID: trace.String(), SpanID: span.String(), DurationMS: ms}
}

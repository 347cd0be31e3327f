package api

import (
	"cmp"
	"context"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// maxServiceCalls bounds the pairs of caller and callee in an answer about services.
const maxServiceCalls = 200

// traffic is who calls whom.
type traffic struct {
	calls     storage.CallSample
	truncated bool
	coverage  Coverage
}

// readTraffic also gives the services their weighted figures.
func readTraffic(ctx context.Context, reader storage.Reader, query storage.ServiceQuery, services []*storage.Service) (traffic, error) {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return traffic{}, err
	}
	pool, err := params.Pool(nil, catalog)
	if err != nil {
		return traffic{}, err
	}
	all := storage.Selection{Table: pool.Base, Range: query.Range}
	err = weighServices(ctx, reader, all, query.Service, services)
	if err != nil {
		return traffic{}, err
	}
	found, err := reader.CallGroups(ctx, storage.CallQuery{
		Selection: all, By: storage.ByCallee, Service: query.Service, MaxGroups: maxServiceCalls, MaxSteps: 1,
	})
	if err != nil {
		return traffic{}, err
	}
	calls := make([]*storage.Call, len(found.Groups))
	for i, group := range found.Groups {
		calls[i] = serviceCallOf(group)
	}
	slices.SortStableFunc(calls, func(a, b *storage.Call) int { return cmp.Compare(b.Count, a.Count) })
	return traffic{
		calls: storage.CallSample{Traces: int(found.Requests), Calls: calls}, truncated: found.Truncated, coverage: CoverageOf(found.Coverage),
	}, nil
}

func serviceCallOf(g storage.CallGroup) *storage.Call {
	example := cmp.Or(g.FailedExample, g.Slowest, &storage.CallExample{})
	return &storage.Call{
		Caller: g.Caller, Callee: g.Callee, Kind: g.Kind(), Count: g.Stored, Failed: g.StoredFailed, MeanMS: g.StoredMS / float64(max(1, g.Stored)),
		WeightedCount: g.Count, WeightedFailed: g.Failed, TotalMS: g.TotalMS, P95: callGroupOf(g).P95,
		TraceID: example.TraceID, SpanID: example.SpanID,
	}
}

// weighServices reads the statistics of one service, or with no name those of all.
func weighServices(ctx context.Context, reader storage.Reader, selection storage.Selection, name string, services []*storage.Service) error {
	by := selection.Table.Column(definition.ColumnServiceName)
	if name != "" {
		selection.Conditions = storage.Conditions{{Column: by, Operator: storage.Equal, Values: []storage.Value{storage.TextValue(name)}}}
	}
	found, err := reader.Statistics(ctx, storage.StatisticsQuery{
		Selection: selection, Measure: selection.Table.Column(definition.ColumnDurationMs),
		By: by, Order: storage.ByCount, MaxGroups: storage.MaxServices, MaxSteps: 1,
	})
	if err != nil {
		return err
	}
	for _, service := range services {
		totals := storage.NoTotals()
		for _, group := range found.Groups {
			// No name and an empty one are two groups, but one service.
			if group.Value.Text() == service.Name {
				totals.Add(group.Totals)
			}
		}
		service.WeightedRequests, service.WeightedFailed = totals.Weighted, totals.WeightedFailed
		service.P50, service.P95 = finite(totals.Quantile(0.5)), finite(totals.Quantile(0.95))
	}
	return nil
}

package storagetest

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// checker compares a reader's answers with what it counts itself.
type checker struct {
	t        *testing.T
	reader   storage.Reader
	requests []madeRequest
}

type weightedValue struct{ value, weight float64 }

// trueQuantile returns the least value that has more than the share q of the weight at or below it.
func trueQuantile(values []weightedValue, q float64) float64 {
	slices.SortFunc(values, func(a, b weightedValue) int { return cmp.Compare(a.value, b.value) })
	var total, below float64
	for _, v := range values {
		total += v.weight
	}
	for _, v := range values {
		below += v.weight
		if below > q*total+1e-9 {
			return v.value
		}
	}
	return values[len(values)-1].value
}

func (c checker) near(want, got float64, what ...any) {
	c.t.Helper()
	require.InDelta(c.t, want, got, 1e-9*max(1, math.Abs(want)), what)
}

func (c checker) totals(requests []madeRequest, measure string, got storage.Totals, what string) {
	c.t.Helper()
	var want storage.Totals
	var values []weightedValue
	for _, r := range requests {
		want.Count++
		want.Weighted += r.weight
		if r.failed {
			want.Failed++
			want.WeightedFailed += r.weight
		}
		value := millis(r.duration)
		if measure == "amount" {
			value = float64(r.amount)
		}
		if value != 0 {
			want.Sum += value
			values = append(values, weightedValue{value: value, weight: r.weight})
		}
	}
	require.Equal(c.t, want.Count, got.Count, "count of %s", what)
	require.Equal(c.t, want.Failed, got.Failed, "failed of %s", what)
	c.near(want.Weighted, got.Weighted, "weighted count", what)
	c.near(want.WeightedFailed, got.WeightedFailed, "weighted failed", what)
	if len(values) == 0 {
		require.True(c.t, math.IsNaN(got.Quantile(0.5)), "median of nothing in %s", what)
		return
	}
	c.near(want.Sum, got.Sum, "sum", what)
	c.near(trueQuantile(values, 0), got.Min, "min", what)
	c.near(trueQuantile(values, 1), got.Max, "max", what)
	for _, q := range []float64{0.5, 0.75, 0.9, 0.95, 0.99} {
		require.InEpsilon(c.t, trueQuantile(values, q), got.Quantile(q), 0.01, "quantile %v of %s", q, what)
	}
}

func (c checker) statistics(table *storage.Table, filter madeFilter, within storage.Range, by, measure string) {
	c.t.Helper()
	what := fmt.Sprintf("%s by %s with %s in %v", measure, by, filter.name, within)
	query := storage.StatisticsQuery{
		Selection: filter.selection(table, within), Measure: table.Column(measure), By: table.Column(by),
		MaxSteps: 12, Order: storage.ByCount, MaxGroups: 100, MaxSeries: 2,
	}
	if query.By == nil {
		query.ByAttribute = strings.TrimPrefix(by, "a.")
	}
	found, err := c.reader.Statistics(c.t.Context(), query)
	require.NoError(c.t, err, what)
	counted, _ := within.Counted()
	require.True(c.t, counted.Equal(found.Counted), "%s counted %v", what, found.Counted)
	require.False(c.t, found.Overflowed || found.DeletedLeftOut || found.Truncated, what)

	picked := filter.pick(c.requests, counted)
	c.totals(picked, measure, found.Total, what)
	for i, totals := range found.Series {
		from := counted.From.Add(time.Duration(i) * found.Step)
		c.totals(noFilter.pick(picked, storage.Range{From: from, To: from.Add(found.Step)}), measure, totals, fmt.Sprint("step ", i, " of ", what))
	}
	groups := map[storage.Value][]madeRequest{}
	for _, r := range picked {
		groups[r.group(by)] = append(groups[r.group(by)], r)
	}
	require.Len(c.t, found.Groups, len(groups), what)
	for _, group := range found.Groups {
		c.totals(groups[group.Value], measure, group.Totals, fmt.Sprintf("group %q of %s", group.Value, what))
	}
}

// slowest checks the first page by duration.
func (c checker) slowest(table *storage.Table, filter madeFilter, within storage.Range) {
	c.t.Helper()
	const limit = 50
	page, err := c.reader.Rows(c.t.Context(), storage.RowQuery{
		RowSearch: storage.RowSearch{Selection: filter.selection(table, within), Sort: table.Column(definition.ColumnDurationMs), Descending: true, TextLimit: 100},
		Limit:     limit,
	})
	require.NoError(c.t, err, filter.name)
	picked := filter.pick(c.requests, within)
	slices.SortFunc(picked, func(a, b madeRequest) int {
		return cmp.Or(cmp.Compare(b.duration, a.duration), cmp.Compare(b.start, a.start))
	})
	var want, got []string
	for _, r := range picked[:min(limit, len(picked))] {
		want = append(want, r.key())
	}
	for _, row := range page.Rows {
		got = append(got, keyOfRow(table, row))
	}
	require.Equal(c.t, want, got, "the slowest with %s in %v", filter.name, within)
	require.Equal(c.t, len(picked) > limit, page.More, filter.name)
}

func keyOfRow(table *storage.Table, row storage.Row) string {
	return row[table.Index(definition.ColumnTraceID)].Text() + row[table.Index(definition.ColumnRequestID)].Text()
}

type callerKey struct {
	caller string
	model.CallKey
}

// trueCalls are the calls of one group.
type trueCalls struct {
	storage.CallTotals
	durations []weightedValue
	// weights has the weight of each request with such a call, and spans each call by its trace and span id.
	weights         map[string]float64
	spans           map[string]madeCall
	slowestFailedMS float64
}

func groupCalls(requests []madeRequest, by storage.CallGrouping, service string) map[callerKey]*trueCalls {
	groups := map[callerKey]*trueCalls{}
	for _, r := range requests {
		for _, call := range r.calls {
			key := callerKey{caller: r.service, CallKey: call.CallKey}
			isOfService := service == "" || r.service == service || call.ToService && call.Callee == service
			if !isOfService || by == storage.ByStatement && call.Statement == "" {
				continue
			}
			if by == storage.ByCallee {
				key.Statement = ""
			}
			if groups[key] == nil {
				groups[key] = &trueCalls{weights: map[string]float64{}, spans: map[string]madeCall{}}
			}
			groups[key].add(r, call)
		}
	}
	return groups
}

func (g *trueCalls) add(r madeRequest, call madeCall) {
	ms := millis(call.duration)
	g.Add(storage.CallTotals{Stored: 1, StoredMS: ms, Count: r.weight, TotalMS: r.weight * ms})
	if call.failed {
		g.Add(storage.CallTotals{StoredFailed: 1, Failed: r.weight})
		g.slowestFailedMS = max(g.slowestFailedMS, ms)
	}
	g.durations = append(g.durations, weightedValue{value: ms, weight: r.weight})
	g.weights[r.key()] = r.weight
	g.spans[TraceID(r.trace).String()+SpanID(call.id).String()] = call
}

func (c checker) calls(table *storage.Table, filter madeFilter, within storage.Range, by storage.CallGrouping, service string) {
	c.t.Helper()
	what := fmt.Sprintf("calls of %q by %s with %s in %v", service, by, filter.name, within)
	found, err := c.reader.CallGroups(c.t.Context(), storage.CallQuery{
		Selection: filter.selection(table, within), By: by, Service: service, MaxGroups: 100, MaxSeries: 1, MaxSteps: 12,
	})
	require.NoError(c.t, err, what)
	require.True(c.t, found.Counted.Covers(within), what)
	require.Equal(c.t, storage.Coverage{Counted: found.Counted}, found.Coverage, what)
	picked := filter.pick(c.requests, found.Counted)
	if service == "" {
		require.EqualValues(c.t, len(picked), found.Requests, what)
	}
	groups := groupCalls(picked, by, service)
	require.Len(c.t, found.Groups, len(groups), what)
	require.True(c.t, slices.IsSortedFunc(found.Groups, func(a, b storage.CallGroup) int { return cmp.Compare(b.TotalMS, a.TotalMS) }), what)
	for i, got := range found.Groups {
		key := callerKey{caller: got.Caller, CallKey: got.CallKey}
		require.Contains(c.t, groups, key, what)
		c.callGroup(groups[key], got, fmt.Sprint(key, " of ", what))
		if i == 0 {
			var trend storage.CallTotals
			for _, step := range got.Trend {
				trend.Add(step)
			}
			require.Equal(c.t, got.Stored, trend.Stored, "the trend of %s", what)
		}
	}
}

func (c checker) callGroup(want *trueCalls, got storage.CallGroup, what string) {
	c.t.Helper()
	require.Equal(c.t, []int64{want.Stored, want.StoredFailed}, []int64{got.Stored, got.StoredFailed}, what)
	c.near(want.StoredMS, got.StoredMS, "stored ms", what)
	c.near(want.Count, got.Count, "count", what)
	c.near(want.Failed, got.Failed, "failed", what)
	c.near(want.TotalMS, got.TotalMS, "total ms", what)
	var requests float64
	for weight := range maps.Values(want.weights) {
		requests += weight
	}
	c.near(requests, got.Requests, "requests", what)
	require.InEpsilon(c.t, trueQuantile(want.durations, 0.95), got.Durations.Quantile(0.95), 0.01, what)

	require.NotNil(c.t, got.Slowest, what)
	c.near(trueQuantile(want.durations, 1), got.Slowest.DurationMS, "slowest", what)
	c.near(got.Slowest.DurationMS, millis(want.spans[got.Slowest.TraceID+got.Slowest.SpanID].duration), "the slowest span", what)
	require.Equal(c.t, want.StoredFailed > 0, got.FailedExample != nil, what)
	if got.FailedExample != nil {
		example := want.spans[got.FailedExample.TraceID+got.FailedExample.SpanID]
		require.True(c.t, example.failed, what)
		c.near(want.slowestFailedMS, millis(example.duration), "the failed example", what)
	}
}

// sample checks a sample that has room for all, with the profiles of some.
func (c checker) sample(table *storage.Table, filter madeFilter, within storage.Range) {
	c.t.Helper()
	picked := filter.pick(c.requests, within)
	found, err := c.reader.Sample(c.t.Context(), storage.SampleQuery{Selection: filter.selection(table, within), Size: len(picked) + 1})
	require.NoError(c.t, err, filter.name)
	require.Len(c.t, found.Requests, len(picked), "the sample with %s in %v", filter.name, within)
	require.Equal(c.t, 1.0, found.Share, filter.name)

	byID := map[string]madeRequest{}
	for _, r := range picked {
		byID[SpanID(r.id).String()] = r
	}
	some := found.Requests[:min(len(picked), 20)]
	refs := make([]storage.RequestRef, len(some))
	for i, sampled := range some {
		refs[i] = sampled.Ref
	}
	profiles, err := c.reader.Profiles(c.t.Context(), table, refs)
	require.NoError(c.t, err)
	require.Len(c.t, profiles, len(some))
	for i, got := range some {
		r := byID[got.Ref.Request.String()]
		require.Equal(c.t, fmt.Sprintln(Noon.Add(r.start), r.service, r.name, r.failed), fmt.Sprintln(got.Start, got.Service, got.Name, got.Failed))
		c.near(millis(r.duration), got.DurationMS, "a sampled duration")
		c.near(r.weight, got.Weight, "a sampled weight")
		c.profile(table, r, profiles[i])
	}
}

func (c checker) profile(table *storage.Table, r madeRequest, got storage.Profile) {
	c.t.Helper()
	require.Equal(c.t, r.key(), keyOfRow(table, got.Row))
	require.Equal(c.t, r.host, got.Resource.AsRaw()["host.name"])
	tenant, _ := got.Root.AsRaw()["tenant"].(string)
	require.Equal(c.t, r.tenant, tenant)
	var calls []model.RequestCall
	own := r.duration
	for _, call := range r.calls {
		calls = append(calls, model.RequestCall{CallKey: call.CallKey, Span: SpanID(call.id), Count: 1, Total: int64(call.duration), Failed: call.failed})
		own -= call.duration
	}
	require.NotNil(c.t, got.Calls)
	require.ElementsMatch(c.t, calls, got.Calls.Calls)
	require.EqualValues(c.t, own, got.Calls.OwnTime)
}

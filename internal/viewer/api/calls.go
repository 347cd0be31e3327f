package api

import (
	"context"
	"math"
	"net/url"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// CallList is the calls that some requests made.
type CallList struct {
	// From and To are the range that was counted, which may be wider than was asked for.
	From time.Time            `json:"from"`
	To   time.Time            `json:"to"`
	By   storage.CallGrouping `json:"by"`
	// Requests is the number of stored requests that were selected.
	Requests int64 `json:"requests"`
	// Calls has the greatest TotalMS first.
	Calls     []CallGroup `json:"calls"`
	Truncated bool        `json:"truncated"`
	Coverage
}

// CallGroup is one service's calls to one callee, or with one statement. All figures but StoredCount are weighted.
type CallGroup struct {
	Caller      string   `json:"caller"`
	Callee      string   `json:"callee"`
	Kind        string   `json:"kind"`
	Type        string   `json:"type"`
	Statement   string   `json:"statement,omitempty"`
	Count       int64    `json:"count"`
	StoredCount int64    `json:"stored_count"`
	Failed      int64    `json:"failed"`
	TotalMS     float64  `json:"total_ms"`
	MeanMS      *float64 `json:"mean_ms"`
	P95         *float64 `json:"p95"`
	// PerRequest is the calls of a request that makes any of them.
	PerRequest    *float64             `json:"per_request"`
	SlowExample   *storage.CallExample `json:"slow_example"`
	FailedExample *storage.CallExample `json:"failed_example"`
}

// Calls sums up the calls of the selected requests; see [params.Calls].
func Calls(ctx context.Context, reader storage.Reader, values url.Values) (CallList, error) {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return CallList{}, err
	}
	question, err := params.Calls(values, catalog)
	if err != nil {
		return CallList{}, err
	}
	found, err := reader.CallGroups(ctx, question.CallQuery)
	if err != nil {
		return CallList{}, err
	}
	list := CallList{
		From: found.Counted.From, To: found.Counted.To, By: question.By, Requests: found.Requests,
		Calls: make([]CallGroup, len(found.Groups)), Truncated: found.Truncated, Coverage: CoverageOf(found.Coverage),
	}
	for i, group := range found.Groups {
		list.Calls[i] = callGroupOf(group)
	}
	return list, nil
}

// callGroupOf works out the figures of a group.
func callGroupOf(g storage.CallGroup) CallGroup {
	p95 := g.Durations.Quantile(0.95)
	if g.Slowest != nil {
		p95 = min(p95, g.Slowest.DurationMS) // the middle of a bin may lie above all its values
	}
	return CallGroup{
		Caller: g.Caller, Callee: g.Callee, Kind: g.Kind(), Type: g.Type.String(), Statement: g.Statement,
		Count: rounded(g.Count), StoredCount: g.Stored, Failed: rounded(g.Failed),
		TotalMS: g.TotalMS, MeanMS: finite(g.TotalMS / g.Count), P95: finite(p95), PerRequest: finite(g.Count / g.Requests),
		SlowExample: g.Slowest, FailedExample: g.FailedExample,
	}
}

// rounded stops at the greatest integer that every reader of JSON keeps whole.
func rounded(count float64) int64 { return int64(math.Round(min(count, 1<<53))) }

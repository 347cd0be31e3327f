// Package explain says what sets some requests apart from the others: which attributes they have
// more often than chance explains, and where they spend more time.
//
// It works on a random sample, so its cost does not grow with the range. Shares and times are
// weighted, and so describe the real traffic. Significance comes from plain counts, since a request
// that stands for a hundred is still one observation.
package explain

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// Source is the part of a [storage.Reader] that an explanation needs.
type Source interface {
	Sample(ctx context.Context, query storage.SampleQuery) (storage.Sample, error)
	Profiles(ctx context.Context, table *storage.Table, requests []storage.RequestRef) ([]storage.Profile, error)
}

// Kind is a way to select requests.
type Kind string

const (
	// Slow selects the requests above the 95th percentile of their own service and name.
	Slow Kind = "slow"
	// Failed selects the requests that failed.
	Failed Kind = "failed"
	// Since selects the requests that start at [Query.Since] or later.
	Since Kind = "since"
	// InBand selects the requests of [Query.Band].
	InBand Kind = "band"
)

// Query asks what sets some requests of a base table apart. The others of its Selection are the baseline.
type Query struct {
	storage.Selection
	Select Kind
	// Since lies inside the range.
	Since time.Time
	Band  Band
}

// Band is a rectangle of a heatmap: the requests that start in Window, and take from MinMS up to MaxMS.
type Band struct {
	// Window is a part of the query's range.
	Window storage.Range
	// MaxMS is infinite for no upper bound.
	MinMS, MaxMS float64
}

// Explanation is the answer to a [Query]. It has no findings and no times if either side has no request.
type Explanation struct {
	Selected, Baseline Side
	// SlowAboveMS is the 95th percentile, if slow requests were selected and all have one service and name. Else it is 0.
	SlowAboveMS float64
	// Tried is the number of traits that were tested.
	Tried int
	// Findings has the greatest difference of shares first.
	Findings []Finding
	// Time has the greatest ExtraMS first.
	Time []TimeSpent
	// Unsummarized counts the compared requests that Time leaves out; see [storage.Coverage].
	Unsummarized int
}

// Side is the selected requests, or the baseline.
type Side struct {
	// Compared is the size of the sample.
	Compared int
	// Stored estimates the stored requests that the sample was drawn from. It is exact if it equals Compared.
	Stored float64
	// MeanMS is the sample's weighted mean duration.
	MeanMS float64
}

// request is a sampled request with all that is known of it.
type request struct {
	storage.SampledRequest
	storage.Profile
}

// Explain compares a sample of the selected requests with one of the others.
func Explain(ctx context.Context, source Source, query Query) (Explanation, error) {
	drawn, err := draw(ctx, source, query)
	if err != nil {
		return Explanation{}, fmt.Errorf("sampling requests: %w", err)
	}
	selected, baseline, err := readProfiles(ctx, source, query.Table, drawn)
	if err != nil {
		return Explanation{}, fmt.Errorf("reading the sampled requests: %w", err)
	}
	explanation := Explanation{
		Selected: sideOf(selected, drawn.selected.stored), Baseline: sideOf(baseline, drawn.baseline.stored), SlowAboveMS: drawn.slowAboveMS,
	}
	if len(selected) == 0 || len(baseline) == 0 {
		return explanation, nil
	}
	all := slices.Concat(selected, baseline)
	candidates := candidatesOf(query, all)
	explanation.Tried = len(candidates)
	explanation.Findings = newComparison(all, len(selected)).findings(candidates)
	explanation.Time = compareTime(selected, baseline)
	for _, r := range all {
		if r.Calls == nil {
			explanation.Unsummarized++
		}
	}
	return explanation, nil
}

// readProfiles leaves out the requests that were deleted since they were sampled, and those that stand for no traffic.
func readProfiles(ctx context.Context, source Source, table *storage.Table, drawn samples) (selected, baseline []request, err error) {
	all := slices.Concat(drawn.selected.requests, drawn.baseline.requests)
	if len(all) == 0 {
		return nil, nil, nil
	}
	refs := make([]storage.RequestRef, len(all))
	for i, sampled := range all {
		refs[i] = sampled.Ref
	}
	profiles, err := source.Profiles(ctx, table, refs)
	if err != nil {
		return nil, nil, err
	}
	for i, profile := range profiles {
		switch {
		case profile.Row == nil || all[i].Weight <= 0:
		case i < len(drawn.selected.requests):
			selected = append(selected, request{SampledRequest: all[i], Profile: profile})
		default:
			baseline = append(baseline, request{SampledRequest: all[i], Profile: profile})
		}
	}
	return selected, baseline, nil
}

func sideOf(requests []request, stored float64) Side {
	side := Side{Compared: len(requests), Stored: stored}
	var weight, totalMS float64
	for _, r := range requests {
		weight += r.Weight
		totalMS += r.Weight * r.DurationMS
	}
	if weight > 0 {
		side.MeanMS = totalMS / weight
	}
	return side
}

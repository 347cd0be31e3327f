package explain

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// maxSampled requests are looked at to find the slow ones.
	maxSampled = 20_000
	// The profiles of at most this many are read, which is what takes the time.
	maxSelected, maxBaseline = 1500, 2500

	slowQuantile = 0.95
	// usualPerSlow is how many requests lie below that percentile for each one above it.
	usualPerSlow = 19
)

// samples are the requests to compare.
type samples struct {
	selected, baseline sample
	slowAboveMS        float64
}

type sample struct {
	requests []storage.SampledRequest
	// stored estimates how many requests these were drawn from.
	stored float64
}

func draw(ctx context.Context, source Source, query Query) (samples, error) {
	selected, baseline := query.Selection, query.Selection
	switch query.Select {
	case Slow:
		all, err := sampleOf(ctx, source, query.Selection, maxSampled)
		return splitSlow(all), err
	case InBand:
		return drawBand(ctx, source, query)
	case Failed:
		// A sample of their own finds the failures however rare they are.
		selected = narrowed(selected, definition.ColumnFailed, storage.Equal, storage.BoolValue(true))
		baseline = narrowed(baseline, definition.ColumnFailed, storage.Equal, storage.BoolValue(false))
	case Since:
		selected.Range.From = query.Since
		baseline.Range.To = query.Since
	default:
		return samples{}, fmt.Errorf("%q is no way to select requests", query.Select)
	}
	var drawn samples
	var err error
	drawn.selected, err = sampleOf(ctx, source, selected, maxSelected)
	if err != nil {
		return drawn, err
	}
	drawn.baseline, err = sampleOf(ctx, source, baseline, maxBaseline)
	return drawn, err
}

func drawBand(ctx context.Context, source Source, query Query) (drawn samples, err error) {
	band := query.Band
	inside := narrowed(query.Selection, definition.ColumnDurationMs, storage.AtLeast, storage.FloatValue(band.MinMS))
	if !math.IsInf(band.MaxMS, 1) {
		inside = narrowed(inside, definition.ColumnDurationMs, storage.AtMost, storage.FloatValue(band.MaxMS))
	}
	inside.Range = band.Window
	drawn.selected, err = sampleOf(ctx, source, inside, maxSelected)
	if err != nil {
		return drawn, err
	}
	// No selection says "outside a rectangle", so the baseline is what remains of a sample of all.
	all, err := sampleOf(ctx, source, query.Selection, maxSampled)
	outside := slices.DeleteFunc(slices.Clone(all.requests), band.contains)
	drawn.baseline = sample{requests: outside[:min(len(outside), maxBaseline)], stored: all.storedFor(len(outside))}
	return drawn, err
}

func (b Band) contains(r storage.SampledRequest) bool {
	return r.DurationMS >= b.MinMS && r.DurationMS <= b.MaxMS && !r.Start.Before(b.Window.From) && r.Start.Before(b.Window.To)
}

func narrowed(s storage.Selection, column string, operator storage.Operator, value storage.Value) storage.Selection {
	condition := storage.Condition{Column: s.Table.Column(column), Operator: operator, Values: []storage.Value{value}}
	s.Conditions = append(slices.Clip(s.Conditions), condition)
	return s
}

// sampleOf shuffles the requests, so that the first of them are a random sample too.
// The seed is fixed, so that the same data gets the same explanation.
func sampleOf(ctx context.Context, source Source, selection storage.Selection, size int) (sample, error) {
	found, err := source.Sample(ctx, storage.SampleQuery{Selection: selection, Size: size})
	if err != nil || len(found.Requests) == 0 {
		return sample{}, err
	}
	requests := found.Requests
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(requests), func(i, j int) { requests[i], requests[j] = requests[j], requests[i] })
	return sample{requests: requests, stored: float64(len(requests)) / found.Share}, nil
}

// storedFor estimates how many stored requests some of the sample's stand for.
func (s sample) storedFor(some int) float64 {
	return float64(some) * (s.stored / float64(max(1, len(s.requests))))
}

// splitSlow gives the baseline the same mix of names as the slow requests have. Otherwise names that
// are too rare to have a slow request would be in the baseline alone, and all others would stand out.
func splitSlow(all sample) (drawn samples) {
	groups := byName(all.requests)
	slow, usual := make([][]storage.SampledRequest, len(groups)), make([][]storage.SampledRequest, len(groups))
	slowCount := 0
	for i, group := range groups {
		bound := weightedQuantile(group, slowQuantile)
		for _, r := range group {
			if r.DurationMS > bound {
				slow[i] = append(slow[i], r)
			} else {
				usual[i] = append(usual[i], r)
			}
		}
		slowCount += len(slow[i])
		if len(groups) == 1 {
			drawn.slowAboveMS = bound
		}
	}
	drawn.selected.stored = all.storedFor(slowCount)
	drawn.baseline.stored = all.storedFor(len(all.requests) - slowCount)
	if slowCount == 0 {
		return drawn
	}
	// Quotas are of all groups so far, so that their rounding does not add up.
	slowSoFar, baselineTaken := 0, 0
	for i := range groups {
		slowSoFar += len(slow[i])
		selectedQuota := slowSoFar*min(slowCount, maxSelected)/slowCount - len(drawn.selected.requests)
		baselineQuota := slowSoFar*min(slowCount*usualPerSlow, maxBaseline)/slowCount - baselineTaken
		baselineTaken += baselineQuota
		drawn.selected.requests = append(drawn.selected.requests, slow[i][:min(len(slow[i]), selectedQuota)]...)
		drawn.baseline.requests = append(drawn.baseline.requests, usual[i][:min(len(usual[i]), baselineQuota)]...)
	}
	return drawn
}

// byName groups requests by their service and name, and keeps their order.
func byName(requests []storage.SampledRequest) (groups [][]storage.SampledRequest) {
	type name struct{ service, request string }
	places := map[name]int{}
	for _, r := range requests {
		key := name{service: r.Service, request: r.Name}
		place, known := places[key]
		if !known {
			place = len(groups)
			places[key] = place
			groups = append(groups, nil)
		}
		groups[place] = append(groups[place], r)
	}
	return groups
}

// weightedQuantile returns the least duration that has at least the share q of the weight at or below it.
func weightedQuantile(requests []storage.SampledRequest, q float64) float64 {
	type weighted struct{ ms, weight float64 }
	sorted := make([]weighted, len(requests))
	var total, below float64
	for i, r := range requests {
		sorted[i] = weighted{ms: r.DurationMS, weight: r.Weight}
		total += r.Weight
	}
	slices.SortFunc(sorted, func(a, b weighted) int { return cmp.Compare(a.ms, b.ms) })
	for _, r := range sorted {
		below += r.weight
		if below >= q*total {
			return r.ms
		}
	}
	return sorted[len(sorted)-1].ms
}

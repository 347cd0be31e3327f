// Package health reads the statistics of a service as the person on call would: whether it fails,
// has slowed down or has gone silent, and when its versions changed.
package health

import (
	"math"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
)

// docs/viewer.md states these.
const (
	// A service fails if at least this share of its requests does, and at least this many stored ones.
	failingShare, leastFailures = 0.01, 3
	// It is slower if its 95th percentile has grown by this factor and by this much.
	slowerFactor, leastSlowdownMS = 2, 10
	// leastRequests must be stored on each side before percentiles are compared, or silence is believed.
	leastRequests = 30
)

// Status compares the last quarter of a range, Lately, with the rest.
type Status struct {
	// Earlier is the quickest of the other quarters that has enough requests.
	Whole, Earlier, Lately storage.Totals
	// Silent tells that requests came steadily, and none did lately.
	Silent bool
	// Slower tells that the 95th percentile has grown much.
	Slower bool
}

// StatusOf takes a series whose measure is the duration in milliseconds.
func StatusOf(series storage.Series) Status {
	quarter := (len(series) + 3) / 4
	rest, lately := series[:len(series)-quarter], series[len(series)-quarter:]
	s := Status{Whole: series.Total(), Earlier: storage.NoTotals(), Lately: lately.Total()}
	for steps := range slices.Chunk(rest, max(quarter, 1)) {
		total := steps.Total()
		isQuickest := s.Earlier.Count == 0 || total.Quantile(0.95) < s.Earlier.Quantile(0.95)
		if total.Count >= leastRequests && isQuickest {
			s.Earlier = total
			// A few slow requests more or less can double one percentile, but not those of most steps.
			s.Slower = Slower(total, s.Lately) && stepP95(lately, 0.25) >= slowerFactor*stepP95(steps, 0.75)
		}
	}
	busySteps := len(slices.DeleteFunc(slices.Clone(rest), func(step storage.Totals) bool { return step.Count == 0 }))
	// A job that runs once in a while is not silent in between.
	s.Silent = s.Lately.Count == 0 && s.Whole.Count >= leastRequests && busySteps*3 > len(rest) && quarter > 1
	return s
}

// stepP95 returns a quantile of the 95th percentiles of the steps that have requests. Some step must have one.
func stepP95(series storage.Series, q float64) float64 {
	var all []float64
	for _, step := range series {
		if step.Count > 0 {
			all = append(all, step.Quantile(0.95))
		}
	}
	slices.Sort(all)
	return all[int(q*float64(len(all)))]
}

// FailedShare is the weighted share of requests that failed, and NaN if there are none.
func FailedShare(t storage.Totals) float64 { return t.WeightedFailed / t.Weighted }

func fails(t storage.Totals) bool { return t.Failed >= leastFailures && FailedShare(t) >= failingShare }

// FailsLately tells that the failures have not stopped.
func (s Status) FailsLately() bool { return fails(s.Lately) }

// Fails looks at the whole range too.
func (s Status) Fails() bool { return s.FailsLately() || fails(s.Whole) }

// RiseStep returns the step of the series from which it is slower: the split that leaves the fewest steps
// on the wrong side of the middle between the earlier and the later 95th percentile.
func (s Status) RiseStep(series storage.Series) int {
	middle := math.Sqrt(s.Earlier.Quantile(0.95) * s.Lately.Quantile(0.95))
	best, wrong, fewest := 1, 0, math.MaxInt
	for i := 1; i < len(series); i++ {
		switch p95 := series[i-1].Quantile(0.95); {
		case p95 > middle:
			wrong++
		case p95 <= middle: // NaN is neither
			wrong--
		}
		if wrong < fewest {
			best, fewest = i, wrong
		}
	}
	return best
}

// NeedsALook reports whether anything is wrong.
func (s Status) NeedsALook() bool { return s.Silent || s.Fails() || s.Slower }

// Badness orders services: the silent, those that fail lately, the slower, those that failed, and the rest.
// Within each class it grows with the share of failures, or with the slowdown.
func (s Status) Badness() float64 {
	switch {
	case s.Silent:
		return 8
	case s.FailsLately():
		return 6 + FailedShare(s.Lately)
	case s.Slower:
		return 5 - s.Earlier.Quantile(0.95)/s.Lately.Quantile(0.95)
	case s.Fails():
		return 2 + FailedShare(s.Whole)
	case s.Whole.Failed > 0:
		return FailedShare(s.Whole)
	}
	return 0
}

// Slower reports whether the 95th percentile of the later requests is much above that of the earlier.
func Slower(earlier, later storage.Totals) bool {
	before, after := earlier.Quantile(0.95), later.Quantile(0.95)
	return Comparable(earlier, later) && after >= slowerFactor*before && after-before >= leastSlowdownMS
}

// Comparable reports whether both sides have enough requests for a verdict.
func Comparable(a, b storage.Totals) bool { return min(a.Count, b.Count) >= leastRequests }

// FailsMore reports whether the later requests fail more often, by three standard errors of the stored counts.
func FailsMore(earlier, later storage.Totals) bool {
	a, b := float64(earlier.Count), float64(later.Count)
	pooled := float64(earlier.Failed+later.Failed) / (a + b)
	rise := float64(later.Failed)/b - float64(earlier.Failed)/a
	return later.Failed >= leastFailures && FailedShare(later) > FailedShare(earlier) && rise > 3*math.Sqrt(pooled*(1-pooled)*(1/a+1/b))
}

package explain

import (
	"cmp"
	"math"
	"slices"
)

// OwnTime names the time in which none of a request's calls ran.
const OwnTime = "own time"

const (
	maxTimes = 10
	// An extra time is listed if it is this many standard errors, and this share of the greatest.
	minStandardErrors, minShareOfGreatest = 2, 0.01
)

// Activity is something that a request spends time on.
type Activity struct {
	// Name is a statement, a callee, or [OwnTime].
	Name string
	// Kind is statement, callee or own.
	Kind string
}

// TimeSpent compares what the mean request of each side spends on an activity. Calls that run at once each count in full.
type TimeSpent struct {
	Activity
	SelectedMS, BaselineMS       float64
	SelectedCalls, BaselineCalls float64
}

// ExtraMS is how much more a selected request spends.
func (t TimeSpent) ExtraMS() float64 { return t.SelectedMS - t.BaselineMS }

// spending has the weighted means, over all requests of a side, of the time, its square and the number of calls.
type spending struct{ ms, squareMS, calls float64 }

func compareTime(selected, baseline []request) (times []TimeSpent) {
	selectedSpending, selectedCount := meanSpending(selected)
	baselineSpending, baselineCount := meanSpending(baseline)
	if selectedCount == 0 || baselineCount == 0 {
		return nil
	}
	for activity, spent := range selectedSpending {
		usual := baselineSpending[activity]
		// The spread is the baseline's alone, since a few extreme requests are just what is to be explained.
		variance := max(0, usual.squareMS-usual.ms*usual.ms)
		standardError := math.Sqrt(variance/float64(selectedCount) + variance/float64(baselineCount))
		const nanosecond = 1e-6 // anything less is the rounding of sums
		if spent.ms-usual.ms > max(minStandardErrors*standardError, nanosecond) {
			times = append(times, TimeSpent{
				Activity: activity, SelectedMS: spent.ms, BaselineMS: usual.ms, SelectedCalls: spent.calls, BaselineCalls: usual.calls,
			})
		}
	}
	slices.SortFunc(times, func(a, b TimeSpent) int {
		return cmp.Or(cmp.Compare(b.ExtraMS(), a.ExtraMS()), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Kind, b.Kind))
	})
	for i, spent := range times {
		if i == maxTimes || spent.ExtraMS() < minShareOfGreatest*times[0].ExtraMS() {
			return times[:i]
		}
	}
	return times
}

// meanSpending also returns the number of requests whose calls are known.
func meanSpending(requests []request) (means map[Activity]spending, known int) {
	var weight float64
	for _, r := range requests {
		if r.Calls != nil {
			known++
			weight += r.Weight
		}
	}
	means = map[Activity]spending{}
	for _, r := range requests {
		if r.Calls == nil {
			continue
		}
		share := r.Weight / weight
		for activity, spent := range spendingOf(r) {
			mean := means[activity]
			mean.ms += share * spent.ms
			mean.squareMS += share * spent.ms * spent.ms
			mean.calls += share * spent.calls
			means[activity] = mean
		}
	}
	return means, known
}

func spendingOf(r request) map[Activity]spending {
	spent := map[Activity]spending{{Name: OwnTime, Kind: "own"}: {ms: float64(r.Calls.OwnTime) / 1e6}}
	for _, call := range r.Calls.Calls {
		activity := Activity{Name: cmp.Or(call.Callee, call.Type.String()), Kind: "callee"}
		if call.Statement != "" {
			activity = Activity{Name: call.Statement, Kind: "statement"}
		}
		spent[activity] = spending{ms: spent[activity].ms + float64(call.Total)/1e6, calls: spent[activity].calls + float64(call.Count)}
	}
	return spent
}

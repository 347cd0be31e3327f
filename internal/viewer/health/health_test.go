package health

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
)

// seriesOf has 30 steps. request gives a duration, which is 0 for no request, and whether it failed.
func seriesOf(perStep int, request func(step, n int) (ms float64, failed bool)) storage.Series {
	series := make(storage.Series, 30)
	for step := range series {
		series[step] = storage.NoTotals()
		for n := range perStep {
			ms, failed := request(step, n)
			if ms == 0 {
				continue
			}
			one := storage.Totals{Count: 1, Weighted: 1, Measured: 1, Sum: ms, Min: ms, Max: ms, Distribution: new(histogram.Histogram)}
			one.Distribution.Add(ms, 1)
			if failed {
				one.Failed, one.WeightedFailed = 1, 1
			}
			series[step].Add(one)
		}
	}
	return series
}

func either(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

func TestStatusPutsTheWorstFirst(t *testing.T) {
	slower := seriesOf(10, func(step, _ int) (float64, bool) { return either(step >= 11, 90, 20), false })
	worstFirst := []Status{
		StatusOf(seriesOf(10, func(step, _ int) (float64, bool) { return either(step < 20, 20, 0), false })),
		StatusOf(seriesOf(10, func(_, n int) (float64, bool) { return 20, n < 5 })),
		StatusOf(seriesOf(10, func(_, n int) (float64, bool) { return 20, n < 1 })),
		StatusOf(slower),
		StatusOf(seriesOf(10, func(step, _ int) (float64, bool) { return 20, step < 9 })),
	}
	for i, status := range worstFirst {
		assert.True(t, status.NeedsALook(), i)
		assert.True(t, i == 0 || status.Badness() < worstFirst[i-1].Badness(), i)
	}
	assert.Equal(t, 11, worstFirst[3].RiseStep(slower))

	for name, series := range map[string]storage.Series{
		"one failure":       seriesOf(1, func(step, _ int) (float64, bool) { return 20, step == 29 }),
		"a job":             seriesOf(50, func(step, _ int) (float64, bool) { return either(step == 3, 20, 0), false }),
		"quick either way":  seriesOf(10, func(step, _ int) (float64, bool) { return either(step > 15, 3, 1), false }),
		"too few to tell":   seriesOf(1, func(step, _ int) (float64, bool) { return either(step > 15, 900, 20), false }),
		"a past slowdown":   seriesOf(10, func(step, _ int) (float64, bool) { return either(step == 12, 900, 20), false }),
		"no request at all": seriesOf(0, nil),
	} {
		assert.False(t, StatusOf(series).NeedsALook(), name)
	}
}

func TestSteadyTailIsSeldomTakenForASlowdown(t *testing.T) {
	random, alarms := rand.New(rand.NewPCG(1, 2)), 0
	for range 100 {
		// With 4% slow, chance decides on which side of the gap a 95th percentile falls.
		if StatusOf(seriesOf(40, func(int, int) (float64, bool) { return either(random.IntN(100) < 4, 900, 20), false })).Slower {
			alarms++
		}
	}
	assert.LessOrEqual(t, alarms, 5)
}

func TestArrivalsAreNotChance(t *testing.T) {
	counts := func(each ...int64) (series storage.Series) {
		for _, count := range each {
			series = append(series, storage.Totals{Count: count})
		}
		return series
	}
	all := counts(50, 50, 50, 50, 50, 50)
	assert.Equal(t, []int{3}, arrivals(counts(0, 0, 0, 20, 50, 50), all), "a deploy")
	assert.Equal(t, []int{4}, arrivals(counts(50, 10, 0, 0, 40, 50), all), "a rollback")
	assert.Empty(t, arrivals(counts(0, 1, 0, 0, 2, 1), all), "a canary that ran all along")
	assert.Empty(t, arrivals(counts(0, 0, 50), counts(0, 0, 50)), "a service that has just started")
}

func TestSidesShareNoMinute(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	before, after := Sides(storage.Range{From: noon, To: noon.Add(time.Hour)}, noon.Add(630*time.Second))
	assert.Equal(t, []time.Time{noon.Add(10 * time.Minute), noon.Add(11 * time.Minute)}, []time.Time{before.To, after.From})
}

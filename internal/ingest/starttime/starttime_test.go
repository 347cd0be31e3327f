package starttime

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

const second = pcommon.Timestamp(1e9)

func TestDeltasFollowEachOther(t *testing.T) {
	tracker, series := NewTracker(), Series(0).WithString("a").WithString("b")
	assert.Equal(t, 70*second, tracker.Delta(series, 100*second), "first")
	assert.Equal(t, 100*second, tracker.Delta(series, 110*second), "next")
	assert.Equal(t, 100*second, tracker.Delta(series, 110*second), "repeated")
	assert.Equal(t, 75*second, tracker.Delta(series, 105*second), "late")
	assert.Equal(t, 110*second, tracker.Delta(series, 120*second), "after a late one")
	assert.Equal(t, 100*second, tracker.Delta(Series(0).WithString("b").WithString("a"), 130*second), "another series")
}

func TestATotalKeepsItsStartUntilItFalls(t *testing.T) {
	tracker := NewTracker()
	assert.Equal(t, 100*second, tracker.Cumulative(1, 100*second, 5), "first")
	assert.Equal(t, 100*second, tracker.Cumulative(1, 130*second, 9), "next")
	assert.Equal(t, 100*second, tracker.Cumulative(1, 115*second, 7), "late")
	assert.Equal(t, 130*second+1, tracker.Cumulative(1, 160*second, 2), "restarted")
	assert.Equal(t, 130*second+1, tracker.Cumulative(1, 190*second, 2), "after the restart")
}

func TestTheLongestUnseenSeriesIsForgotten(t *testing.T) {
	tracker := NewTracker()
	for series := range Series(maxSeries + 1) {
		tracker.Cumulative(series, second, 1)
	}
	assert.Equal(t, second, tracker.Cumulative(1, 2*second, 1))
	assert.Equal(t, 2*second, tracker.Cumulative(0, 2*second, 1))
}

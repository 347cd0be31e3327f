package chart

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestChartStacksBarsAndBreaksLines(t *testing.T) {
	d := Chart{From: noon, Step: time.Minute, Series: []Series{
		{Values: []float64{1, 0, 0, 0}}, {Values: []float64{3, 0, 0, 0}}, {Line: true, Values: []float64{2, math.NaN(), 0, 4}},
	}}.Draw(time.UTC)
	assert.Equal(t, []string{"4", "2", "0"}, d.Levels)
	assert.Equal(t, "M2.50 75.00V0.00h20.00V75.00z", d.Shapes[1].Path)
	assert.Equal(t, "M62.50 100.00L87.50 0.00", d.Shapes[2].Path)
	assert.Equal(t, "M12.50 50.00h.01", d.Shapes[2].Dots)
}

func TestTicksFollowAChangeOfTheClocks(t *testing.T) {
	vienna, err := time.LoadLocation("Europe/Vienna")
	require.NoError(t, err)
	from := time.Date(2026, 10, 23, 0, 0, 0, 0, vienna)
	assert.Equal(t, []Tick{{"0.00%", "Oct 23"}, {"24.00%", "Oct 24"}, {"48.00%", "Oct 25"}, {"73.00%", "Oct 26"}}, timeTicks(from, 100*time.Hour))
}

func TestCallMapTakesCycles(t *testing.T) {
	var calls []storage.CallGroup
	for _, pair := range []string{"ab", "bc", "ca", "cc"} {
		calls = append(calls, storage.CallGroup{
			Caller: pair[:1], CallKey: model.CallKey{Callee: pair[1:], ToService: true}, CallTotals: storage.CallTotals{Count: 1200, Failed: 3, TotalMS: 6000},
		})
	}
	address := func(service string) string { return "/" + service }
	m := MapCalls(calls, address, address)
	assert.Equal(t, "1,200 × 5 ms, 3 failed", m.Edges[0].Label)
	require.Len(t, m.Nodes, 3)
	assert.Len(t, m.Edges, 4)
	assert.Less(t, m.Nodes[0].X, m.Nodes[1].X)
	assert.Less(t, m.Nodes[1].X, m.Nodes[2].X)
}

func TestHeatmapPutsRequestsBetweenRoundEdges(t *testing.T) {
	series := storage.Series{{Distribution: new(histogram.Histogram)}, {Distribution: new(histogram.Histogram)}}
	series[0].Distribution.Add(12, 1000)
	series[1].Distribution.Add(40, 1)
	selected := &Area{Range: storage.Range{From: noon.Add(time.Minute), To: noon.Add(time.Hour)}, MinMS: 30, MaxMS: math.Inf(1)}
	d := Heatmap{From: noon, Step: time.Minute, Series: series, Selected: selected}.Draw(time.UTC)
	assert.Equal(t, "10 15 20 30 50", d.Edges)
	assert.Equal(t, []string{"M50.000 0.000h50.000v25.000h-50.000z", "", "", "", "", "M0.000 75.000h50.000v25.000h-50.000z"}, d.Shades)
	assert.Equal(t, "M50.00 25.00H100.00V0.00H50.00z", d.Outline)

	assert.Equal(t, []float64{0.01, 0.015}, roundEdges(-5, 0))
	assert.LessOrEqual(t, len(roundEdges(0, 1e13)), maxHeatRows)
	assert.Empty(t, Heatmap{Series: storage.Series{{}}}.Draw(time.UTC).Shades)
}

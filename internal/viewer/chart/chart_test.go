package chart

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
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
	var calls []*storage.Call
	for _, pair := range []string{"ab", "bc", "ca", "cc"} {
		calls = append(calls, &storage.Call{Caller: pair[:1], Callee: pair[1:], Kind: "service"})
	}
	m := MapCalls(calls, func(service string) string { return "/" + service })
	require.Len(t, m.Nodes, 3)
	assert.Len(t, m.Edges, 4)
	assert.Less(t, m.Nodes[0].X, m.Nodes[1].X)
	assert.Less(t, m.Nodes[1].X, m.Nodes[2].X)
}

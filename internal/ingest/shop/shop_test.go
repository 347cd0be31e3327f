package shop

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTrafficIsSeededAndHasWhatItsTruthCounts(t *testing.T) {
	from := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	options := Options{Seed: 1, Traces: 500, From: from, To: from.Add(time.Hour)}
	s := New(options)
	bodies := slices.Collect(s.Bodies())
	assert.Equal(t, bodies, slices.Collect(New(options).Bodies()))
	options.Seed++
	assert.NotEqual(t, bodies, slices.Collect(New(options).Bodies()))

	kinds, priceMS := map[string]int{}, 0.0
	for line := range bytes.Lines(slices.Concat(bodies...)) {
		var event map[string]struct {
			Name     string
			Duration float64
		}
		require.NoError(t, json.Unmarshal(line, &event), string(line))
		require.NotContains(t, string(line), "%!")
		for kind, members := range event {
			kinds[kind]++
			if members.Name == "SELECT prices" {
				priceMS += members.Duration
			}
		}
	}
	assert.Equal(t, len(bodies), kinds["metadata"])
	assert.Equal(t, s.Truth.Spans, kinds["span"]+kinds["transaction"])
	assert.Equal(t, s.Truth.Logs, kinds["log"]+kinds["error"])
	assert.Equal(t, s.Truth.Calls[Dependency{Payments, CardProcessor}].Failed, kinds["error"])
	assert.Positive(t, kinds["error"])
	assert.InEpsilon(t, s.Truth.Statements[PriceStatement].MS, priceMS, 1e-9)
}

package histogram

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQuantilesOfMergedPartsAreWithinHalfAPercent(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		var all []float64
		var whole Histogram
		for range 1 + random.IntN(5) {
			var part Histogram
			for range 1 + random.IntN(300) {
				value, weight := math.Exp(4*random.NormFloat64())*[]float64{1, 1, 1, 0, -1}[random.IntN(5)], 1+random.IntN(3)
				part.Add(value, float64(weight)/4)
				all = append(all, slices.Repeat([]float64{value}, weight)...)
			}
			if seed%2 == 0 {
				whole.Merge(&part)
			} else {
				require.NoError(t, whole.MergeEncoded(part.Append(nil)))
			}
		}
		slices.Sort(all)
		assert.InDelta(t, float64(len(all))/4, whole.Weight(), 1e-9)
		for _, q := range []float64{0, 0.25, 0.5, 0.75, 1} {
			want := all[min(len(all)-1, int(q*float64(len(all))))]
			assert.InDelta(t, want, whole.Quantile(q), 0.005*math.Abs(want)+Smallest, "seed %d, q %v", seed, q)
		}
	}
}

func TestNothingHasNoQuantile(t *testing.T) {
	var h Histogram
	h.Add(5, 0)
	h.Add(math.NaN(), 1)
	assert.True(t, math.IsNaN(h.Quantile(0.5)))
	assert.True(t, math.IsNaN((*Histogram)(nil).Quantile(0.5)))
}

func FuzzMergeEncoded(f *testing.F) {
	f.Add([]byte{2, 4, 200, 1, 1, 0, 0, 0, 0, 0, 0, 0xe0, 0x3f})
	f.Fuzz(func(t *testing.T, data []byte) {
		var h, again Histogram
		if h.MergeEncoded(data) == nil {
			require.NoError(t, again.MergeEncoded(h.Append(nil)))
			assert.Equal(t, h.sorted(), again.sorted())
			assert.False(t, h.Quantile(0.5) > h.Quantile(0.99))
		}
	})
}

// Package histogram keeps a weighted distribution in bins of logarithmic width, from which any
// percentile can be read within 0.5%. Histograms merge without further error.
//
// It is the idea of DDSketch. The bins are our own because they are a stored format, which a
// database must also be able to compute in SQL; see [Index].
package histogram

import (
	"cmp"
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"slices"
)

// Stored histograms depend on these.
const (
	// Growth is the ratio of a bin's upper bound to its lower one.
	Growth = 1.01
	// Smallest is the greatest size that counts as zero.
	Smallest = 1e-9
	// Largest is the size past which values share a bin.
	Largest = 1e30
)

var logGrowth = math.Log(Growth)

// Index returns a value's bin: 0 for zero, and else sign(x) * ceil(ln(|x| / Smallest) / ln(Growth)).
func Index(x float64) int {
	size := min(math.Abs(x), Largest)
	if !(size > Smallest) {
		return 0
	}
	return int(math.Copysign(math.Ceil(math.Log(size/Smallest)/logGrowth), x))
}

var maxIndex = Index(Largest)

// Bounds returns the least and the greatest value of a bin.
func Bounds(index int) (low, high float64) {
	if index == 0 {
		return 0, 0
	}
	outer := Smallest * math.Pow(Growth, math.Abs(float64(index)))
	if index < 0 {
		return -outer, -outer / Growth
	}
	return outer / Growth, outer
}

type bin struct {
	index  int
	weight float64
}

// maxSparse is how many entries a histogram lists before it takes an array for all its bins.
const maxSparse = 32

// Histogram is a distribution. The zero value is empty, and so is a nil one for reading.
type Histogram struct {
	// sparse has entries in any order. Once there are many, dense has the bins from first on, and zero the bin 0.
	sparse []bin
	dense  []float64
	first  int
	zero   float64
}

// Add counts a value. A weight of zero or less, and NaN, add nothing.
func (h *Histogram) Add(value, weight float64) {
	if !math.IsNaN(value) {
		h.AddBin(Index(value), weight)
	}
}

// AddBin counts in a bin that [Index] gave.
func (h *Histogram) AddBin(index int, weight float64) {
	switch at := index - h.first; {
	case !(weight > 0):
	case index == 0:
		h.zero += weight
	case at >= 0 && at < len(h.dense):
		h.dense[at] += weight
	case h.dense == nil && len(h.sparse) < maxSparse:
		h.sparse = append(h.sparse, bin{index, weight})
	default:
		h.widen(index)
		h.dense[index-h.first] += weight
		sparse := h.sparse
		h.sparse = nil
		for _, b := range sparse {
			h.AddBin(b.index, b.weight)
		}
	}
}

func (h *Histogram) widen(index int) {
	const margin = 64
	first, end := index-margin, index+margin
	if h.dense != nil {
		first, end = min(first, h.first), max(end, h.first+len(h.dense))
	}
	dense := make([]float64, end-first)
	if h.dense != nil {
		copy(dense[h.first-first:], h.dense)
	}
	h.dense, h.first = dense, first
}

// Merge adds another histogram, which may be nil.
func (h *Histogram) Merge(other *Histogram) {
	if other == nil {
		return
	}
	h.zero += other.zero
	for _, b := range other.sparse {
		h.AddBin(b.index, b.weight)
	}
	for i, weight := range other.dense {
		h.AddBin(other.first+i, weight)
	}
}

// Bins yields the index and weight of each bin that is not empty, in the order of their values.
func (h *Histogram) Bins() iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for _, b := range h.sorted() {
			if !yield(b.index, b.weight) {
				return
			}
		}
	}
}

func (h *Histogram) sorted() []bin {
	if h == nil {
		return nil
	}
	bins := slices.Clone(h.sparse)
	if h.zero > 0 {
		bins = append(bins, bin{0, h.zero})
	}
	for i, weight := range h.dense {
		if weight > 0 {
			bins = append(bins, bin{h.first + i, weight})
		}
	}
	slices.SortFunc(bins, func(a, b bin) int { return cmp.Compare(a.index, b.index) })
	merged := bins[:0]
	for _, b := range bins {
		if len(merged) > 0 && merged[len(merged)-1].index == b.index {
			merged[len(merged)-1].weight += b.weight
		} else {
			merged = append(merged, b)
		}
	}
	return merged
}

// Weight returns the sum of all weights.
func (h *Histogram) Weight() (total float64) {
	for _, weight := range h.Bins() {
		total += weight
	}
	return total
}

// Quantile returns the least value that has more than the share q of the weight at or below it,
// or the greatest value if none has. It is NaN for an empty histogram.
func (h *Histogram) Quantile(q float64) float64 {
	bins := h.sorted()
	if len(bins) == 0 {
		return math.NaN()
	}
	var total, below float64
	for _, b := range bins {
		total += b.weight
	}
	found := bins[len(bins)-1]
	for _, b := range bins {
		below += b.weight
		// The margin keeps the rounding of sums from deciding an exact tie.
		if below > q*total*(1+1e-12) {
			found = b
			break
		}
	}
	low, high := Bounds(found.index)
	return (low + high) / 2
}

// Append writes the bins: for each the step from the index before, and its weight. A whole weight takes a byte or two.
func (h *Histogram) Append(data []byte) []byte {
	previous := 0
	for index, weight := range h.Bins() {
		data = AppendFloat(binary.AppendVarint(data, int64(index-previous)), weight)
		previous = index
	}
	return data
}

// ErrMalformed is the answer to bytes that this package cannot have written.
var ErrMalformed = errors.New("a stored histogram is malformed")

// MergeEncoded adds what Append wrote.
func (h *Histogram) MergeEncoded(data []byte) error {
	for index := int64(0); len(data) > 0; {
		step, n := binary.Varint(data)
		if n <= 0 {
			return ErrMalformed
		}
		index += step
		weight, m := ReadFloat(data[n:])
		if m <= 0 || index > int64(maxIndex) || index < -int64(maxIndex) {
			return ErrMalformed
		}
		h.AddBin(int(index), weight)
		data = data[n+m:]
	}
	return nil
}

// AppendFloat writes a whole number that is not negative as a varint of its double, and any other as 1 and its eight bytes.
func AppendFloat(data []byte, x float64) []byte {
	if x >= 0 && x < 1<<53 && x == math.Trunc(x) {
		return binary.AppendUvarint(data, uint64(x)<<1)
	}
	return binary.LittleEndian.AppendUint64(append(data, 1), math.Float64bits(x))
}

// ReadFloat returns what AppendFloat wrote and its size, which is not positive if the data is malformed.
func ReadFloat(data []byte) (x float64, size int) {
	whole, n := binary.Uvarint(data)
	if whole != 1 {
		return float64(whole >> 1), n
	}
	if len(data) < n+8 {
		return 0, 0
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(data[n:])), n + 8
}

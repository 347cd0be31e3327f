package chart

import (
	"fmt"
	"math"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

const (
	// heatLevels is the number of shades that the stylesheet has.
	heatLevels = 6
	// Durations up to leastEdgeMS share the lowest row.
	leastEdgeMS   = 0.01
	maxHeatRows   = 32
	maxHeatLabels = 7
)

// Heatmap counts requests by their start and their duration.
type Heatmap struct {
	From time.Time
	Step time.Duration
	// Series has distributions in milliseconds.
	Series storage.Series
	// Selected, if set, is outlined.
	Selected *Area
	// URL is the address to which a drag adds its area.
	URL string
}

// Area is a rectangle of a heatmap. MaxMS may be infinite.
type Area struct {
	storage.Range
	MinMS, MaxMS float64
}

// HeatDrawing is a heatmap in a box of 100 by 100. It has no Shades if there is no request.
type HeatDrawing struct {
	TimeAxis
	// Shades has a path for each shade, the palest first.
	Shades []string
	// Levels label some edges of rows. Their X is the height, from the top.
	Levels []Tick
	// Edges are the milliseconds between the rows, from the bottom, with spaces between them.
	Edges string
	// Most is the count of the darkest cell.
	Most, Outline, URL string
}

// Draw lays the heatmap out for a reader in that time zone. Rows and shades are both logarithmic,
// since the few slow requests matter as much as the many usual ones.
func (h Heatmap) Draw(zone *time.Location) HeatDrawing {
	all := h.Series.Total().Distribution
	if all.Weight() == 0 {
		return HeatDrawing{}
	}
	edges := roundEdges(all.Quantile(0), all.Quantile(1))
	rows := len(edges) - 1
	cells, most := make([][]float64, len(h.Series)), 0.0
	for step, totals := range h.Series {
		cells[step] = make([]float64, rows)
		for bin, weight := range totals.Distribution.Bins() {
			_, high := histogram.Bounds(bin)
			row := rowOf(edges, high)
			cells[step][row] += weight
			most = max(most, cells[step][row])
		}
	}
	width, height := 100/float64(len(cells)), 100/float64(rows)
	var shades [heatLevels]strings.Builder
	for step, column := range cells {
		for row, weight := range column {
			if weight > 0 {
				shade := min(int(heatLevels*math.Log(max(weight, 1))/math.Log(most+1)), heatLevels-1)
				fmt.Fprintf(&shades[shade], "M%.3f %.3fh%.3fv%.3fh-%.3[3]fz", float64(step)*width, 100-float64(row+1)*height, width, height)
			}
		}
	}
	d := HeatDrawing{TimeAxis: newTimeAxis(h.From.In(zone), h.Step, len(cells)), Most: format.Weighted(most), URL: h.URL, Outline: h.outline(edges)}
	for i := range shades {
		d.Shades = append(d.Shades, shades[i].String())
	}
	var texts []string
	for i, edge := range edges {
		texts = append(texts, strconv.FormatFloat(edge, 'f', -1, 64))
		if i%(rows/maxHeatLabels+1) == 0 {
			d.Levels = append(d.Levels, Tick{X: fmt.Sprintf("%.2f%%", 100-float64(i)*height), Label: format.Latency(edge)})
		}
	}
	d.Edges = strings.Join(texts, " ")
	return d
}

func (h Heatmap) outline(edges []float64) string {
	if h.Selected == nil {
		return ""
	}
	x := func(t time.Time) float64 {
		return min(max(100*float64(t.Sub(h.From))/float64(h.Step)/float64(len(h.Series)), 0), 100)
	}
	y := func(ms float64) float64 {
		row := rowOf(edges, ms)
		within := math.Log(max(ms, edges[0])/edges[row]) / math.Log(edges[row+1]/edges[row])
		return max(100-100*(float64(row)+within)/float64(len(edges)-1), 0)
	}
	s := h.Selected
	return fmt.Sprintf("M%.2f %.2fH%.2fV%.2fH%.2[1]fz", x(s.From), y(s.MinMS), x(s.To), y(s.MaxMS))
}

// rowOf puts a value outside the edges into the nearest row.
func rowOf(edges []float64, ms float64) int {
	above := sort.Search(len(edges), func(i int) bool { return edges[i] > ms })
	return min(max(above-1, 0), len(edges)-2)
}

// roundEdges returns at least two round numbers, in about equal ratios, from low or below to above high.
func roundEdges(low, high float64) (edges []float64) {
	low = max(low, leastEdgeMS)
	high = max(high*histogram.Growth, low)
	for _, factors := range [][]string{{"1", "1.5", "2", "3", "5", "7"}, {"1", "2", "5"}, {"1"}} {
		edges = nil
		for power := -3; len(edges) < 2 || edges[len(edges)-1] <= high; power++ {
			for _, factor := range factors {
				// Multiplying would give 0.30000000000000004.
				edge, _ := strconv.ParseFloat(factor+"e"+strconv.Itoa(power), 64)
				switch {
				case edge <= low:
					edges = []float64{edge}
				case edges[len(edges)-1] <= high:
					edges = append(edges, edge)
				}
			}
		}
		if len(edges) <= maxHeatRows {
			break
		}
	}
	return edges
}

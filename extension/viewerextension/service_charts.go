package viewerextension

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// Chart draws a metric: increases as bars, and levels as lines.
func (v serviceView) Chart(m storage.Metric) timeChart {
	step := storage.MetricStep(v.Range.Range)
	chart := timeChart{Title: m.Name, From: v.From.Truncate(step), Step: step, Format: formatInUnit(m.Name, m.Unit)}
	chart.Link = func(r storage.Range) string { return v.URL.withRange(r).String() + "#metrics" }
	severalInstances := slices.ContainsFunc(m.Lines, func(line storage.MetricLine) bool { return line.Instance != m.Lines[0].Instance })
	for _, line := range m.Lines {
		values := slices.Repeat([]float64{math.NaN()}, int((v.To.Sub(chart.From)-1)/step)+1)
		for _, value := range line.Values {
			values[value.Time.Sub(chart.From)/step] = value.Value
		}
		name := tellingAttributes(line, m.Lines)
		if severalInstances || name == "" {
			name = strings.TrimSpace(line.Instance + " " + name)
		}
		chart.Series = append(chart.Series, chartSeries{Name: cmp.Or(name, v.Service.Name), Values: values, Line: m.Shows != storage.ShowsIncrease})
	}
	return chart
}

// tellingAttributes leaves out what all lines have, since a legend has little room.
func tellingAttributes(line storage.MetricLine, all []storage.MetricLine) string {
	const separator = ", "
	return strings.Join(slices.DeleteFunc(strings.Split(line.Attributes, separator), func(pair string) bool {
		return !slices.ContainsFunc(all, func(other storage.MetricLine) bool {
			return !strings.Contains(separator+other.Attributes+separator, separator+pair+separator)
		})
	}), separator)
}

// Explain words what a metric's chart shows.
func (v serviceView) Explain(m storage.Metric) string {
	step := formatCount(int64(storage.MetricStep(v.Range.Range)/time.Minute)) + " min"
	text := map[storage.MetricShows]string{
		storage.ShowsMean: "Mean of each ", storage.ShowsIncrease: "Increase in each ", storage.ShowsObservation: "Mean observation of each ",
	}[m.Shows] + step + "."
	if len(m.Lines) == 1 && m.Lines[0].Attributes != "" {
		text += " With " + m.Lines[0].Attributes + "."
	}
	if m.SeriesCount > storage.MaxMetricLines {
		text += " " + formatCount(len(m.Lines)) + " of its " + formatCount(m.SeriesCount) + " series."
	}
	return text
}

// formatInUnit words values of a UCUM unit.
func formatInUnit(name, unit string) func(float64) string {
	millis := map[string]float64{"ns": 1e-6, "us": 1e-3, "ms": 1, "s": 1e3}[unit]
	switch {
	case unit == "By" || unit == "bytes":
		return formatDecimalBytes
	case millis != 0:
		return func(x float64) string {
			if math.Abs(x*millis) >= 1e3 {
				return formatNumber(x*millis/1e3) + " s"
			}
			return formatMillis(x * millis)
		}
	case strings.HasSuffix(name, ".pct") && (unit == "1" || unit == ""), unit == "1" && strings.HasSuffix(name, "utilization"):
		return func(x float64) string { return formatNumber(100*x) + "%" }
	case unit == "" || unit == "1" || strings.HasPrefix(unit, "{") && strings.HasSuffix(unit, "}"):
		return formatNumber
	}
	return func(x float64) string {
		return formatNumber(x) + " " + string([]rune(unit)[:min(len([]rune(unit)), 16)])
	}
}

// formatDecimalBytes counts in thousands, which keeps a chart's round levels round.
func formatDecimalBytes(x float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for ; math.Abs(x) >= 1000 && len(units) > 1; units = units[1:] {
		x /= 1000
	}
	return formatNumber(x) + " " + units[0]
}

package pages

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

// Chart draws a metric: increases as bars, and levels as lines.
func (v serviceView) Chart(m storage.Metric) chart.Chart {
	step := storage.MetricStep(v.Range.Range)
	c := chart.Chart{Title: m.Name, From: v.Range.From.Truncate(step), Step: step, Format: format.InUnit(m.Name, m.Unit)}
	c.Link = func(r storage.Range) string { return v.URL.WithRange(r).String() + "#metrics" }
	severalInstances := slices.ContainsFunc(m.Lines, func(line storage.MetricLine) bool { return line.Instance != m.Lines[0].Instance })
	for _, line := range m.Lines {
		values := slices.Repeat([]float64{math.NaN()}, int((v.Range.To.Sub(c.From)-1)/step)+1)
		for _, value := range line.Values {
			values[value.Time.Sub(c.From)/step] = value.Value
		}
		name := distinguishingAttributes(line, m.Lines)
		if severalInstances || name == "" {
			name = strings.TrimSpace(line.Instance + " " + name)
		}
		c.Series = append(c.Series, chart.Series{Name: cmp.Or(name, v.Name), Values: values, Line: m.Shows != storage.ShowsIncrease})
	}
	return c
}

// distinguishingAttributes leaves out what all lines have, since a legend has little room.
func distinguishingAttributes(line storage.MetricLine, all []storage.MetricLine) string {
	const separator = ", "
	return strings.Join(slices.DeleteFunc(strings.Split(line.Attributes, separator), func(pair string) bool {
		return !slices.ContainsFunc(all, func(other storage.MetricLine) bool {
			return !strings.Contains(separator+other.Attributes+separator, separator+pair+separator)
		})
	}), separator)
}

// Describe words what a metric's chart shows.
func (v serviceView) Describe(m storage.Metric) string {
	step := format.Count(int64(storage.MetricStep(v.Range.Range)/time.Minute)) + " min"
	text := map[storage.MetricShows]string{
		storage.ShowsMean: "Mean of each ", storage.ShowsIncrease: "Increase in each ", storage.ShowsObservation: "Mean observation of each ",
	}[m.Shows] + step + "."
	if len(m.Lines) == 1 && m.Lines[0].Attributes != "" {
		text += " With " + m.Lines[0].Attributes + "."
	}
	if m.SeriesCount > storage.MaxMetricLines {
		text += " " + format.Count(len(m.Lines)) + " of its " + format.Count(m.SeriesCount) + " series."
	}
	return text
}

// Pages links the pages of metrics, if there are several.
func (v serviceView) Pages() []navItem {
	if v.Detail.PageCount <= 1 && v.Detail.Page <= 1 {
		return nil
	}
	var items []navItem
	for n := 1; n <= v.Detail.PageCount; n++ {
		label := strconv.Itoa(n)
		items = append(items, navItem{Label: label, URL: v.URL.With("page", label).String() + "#metrics", Current: n == v.Detail.Page})
	}
	return items
}

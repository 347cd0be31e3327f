package viewerextension

import (
	"fmt"
	"math"
	"net/http"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

type statisticsView struct {
	URL   pageURL
	Range timeRange
	// Counted is Range widened to whole buckets.
	Counted                  timeRange
	Pool, Dimension, Measure string
	Pools, Measures          []string
	Dimensions, Headings     []navItem
	Chips                    []conditionChip
	// Sampled is set if the weighted counts differ from the counts.
	Sampled, Empty, Truncated bool
	Total                     statisticsRow
	Rows                      []statisticsRow
	Charts                    []timeChart
}

type statisticsRow struct {
	Label, Color           string
	Absent                 bool
	FilterURL, RequestsURL string
	Count, Weighted, Share string
	// Figures are the measure's, under the headings after the first.
	Figures []cell
}

var totalNames = map[storage.GroupOrder]string{
	storage.ByCount: "Requests", storage.ByMean: "Mean", storage.ByMin: "Min", storage.ByMax: "Max", storage.BySum: "Sum",
}

func (v *viewer) statisticsPage(w http.ResponseWriter, r *http.Request) {
	s, err := v.readStatistics(r)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	here := urlOf(r)
	view := statisticsView{
		URL: here, Range: s.within, Counted: timeRange{Range: s.found.Counted}, Pool: s.pool.Name, Empty: s.found.Total.Count == 0, Truncated: s.found.Truncated,
		Total: s.row(here, s.found.Total), Charts: s.charts(here), Chips: s.chips,
	}
	for _, pool := range s.catalog {
		view.Pools = append(view.Pools, pool.Name)
	}
	for _, column := range s.measures {
		// Both durations would be shown in ms.
		if column == s.Measure || column.Name != definition.ColumnDuration || !s.Table.Column(definition.ColumnDurationMs).Measure.Sum {
			view.Measures = append(view.Measures, column.Name)
		}
	}
	if s.Measure != nil {
		view.Measure = s.Measure.Name
	}
	for _, column := range s.dimensions {
		view.Dimensions = append(view.Dimensions, navItem{column.Name, here.With("by", column.Name).String(), column == s.By})
	}
	for _, order := range s.orders() {
		view.Headings = append(view.Headings, navItem{totalNames[order], here.With("sort", string(order)).String(), order == s.Order})
	}
	view.Sampled = isSampled(s.found.Total)
	for i, group := range s.found.Groups {
		view.Dimension = s.By.Name
		view.Sampled = view.Sampled || isSampled(group.Totals)
		view.Rows = append(view.Rows, s.valueRow(here, i))
	}
	v.render(w, r, "statistics.html", view)
}

func isSampled(t storage.Totals) bool { return math.Abs(t.Weighted-float64(t.Count)) >= 0.5 }

// row shows the totals of the requests that a view has.
func (s *statistics) row(view pageURL, t storage.Totals) statisticsRow {
	row := statisticsRow{
		// The fixed range of whole buckets makes the list agree with the count.
		RequestsURL: view.Without("by", "measure", "sort").withRange(s.found.Counted).At("/requests").String(),
		Count:       formatCount(t.Count),
		Weighted:    formatNumber(math.Round(t.Weighted)),
		Share:       fmt.Sprintf("%.1f%%", 100*float64(t.Count)/float64(max(1, s.found.Total.Count))),
	}
	for _, order := range s.orders()[1:] {
		figure := order.Of(t)
		row.Figures = append(row.Figures, cell{Text: s.formatMeasure(s.inShownUnit(figure)), Null: math.IsNaN(figure)})
	}
	return row
}

func (s *statistics) valueRow(here pageURL, i int) statisticsRow {
	group := s.found.Groups[i]
	filtered := here.With(conditionPrefix+s.By.Name, equalTo(group.Value))
	row := s.row(filtered, group.Totals)
	row.Label, row.Absent, row.Color = valueLabel(s.By, group.Value), group.Value.String() == "", s.color(i)
	if next := s.nextDimension(s.By); next != nil {
		filtered = filtered.With("by", next.Name)
	}
	row.FilterURL = filtered.String()
	return row
}

func (s *statistics) color(group int) string {
	switch {
	case group >= min(chartedValues, len(s.found.Groups)):
		return "c-muted"
	case s.By.Name != definition.ColumnFailed:
		return fmt.Sprint("c", group+1)
	case s.found.Groups[group].Value.Bool():
		return "c-bad"
	}
	return "c1"
}

// inShownUnit turns a duration to milliseconds, before a chart looks for round numbers.
func (s *statistics) inShownUnit(x float64) float64 {
	if s.Measure.Type == definition.TypeDuration {
		return x * (float64(s.Measure.Unit) / 1e6)
	}
	return x
}

func (s *statistics) formatMeasure(x float64) string {
	if s.Measure.Type == definition.TypeDuration {
		return formatMillis(x)
	}
	return formatNumber(x)
}

// charts shows the count, the weighted count if it differs, and the measure's total that the values are sorted by.
func (s *statistics) charts(here pageURL) []timeChart {
	var charted []storage.Series
	for _, group := range s.found.Groups[:min(len(s.found.Groups), chartedValues)] {
		charted = append(charted, group.Series)
	}
	charted = append(charted, s.found.Others)
	chart := func(title string, line bool, value func(storage.Totals) float64) timeChart {
		c := timeChart{Title: title, From: s.found.Counted.From, Step: s.found.Step, Link: func(r storage.Range) string { return here.withRange(r).String() }}
		for i, totals := range charted {
			series := chartSeries{Name: "others", Line: line, Color: s.color(i)}
			switch {
			case s.By == nil:
				series.Name, series.Color = s.pool.Name, "c1"
			case i < len(charted)-1:
				series.Name = valueLabel(s.By, s.found.Groups[i].Value)
			case len(s.found.Groups) <= chartedValues:
				continue
			}
			for _, t := range totals {
				series.Values = append(series.Values, value(t))
			}
			c.Series = append(c.Series, series)
		}
		return c
	}
	charts := []timeChart{chart("Requests per "+stepWords(s.found.Step), false, func(t storage.Totals) float64 { return float64(t.Count) })}
	if slices.ContainsFunc(s.found.Series, isSampled) {
		charts = append(charts, chart("Weighted requests per "+stepWords(s.found.Step), false, func(t storage.Totals) float64 { return t.Weighted }))
	}
	if s.Measure != nil {
		which := s.Order
		if which == storage.ByCount {
			which = storage.ByMean
		}
		c := chart(totalNames[which]+" of "+s.Measure.Name, true, func(t storage.Totals) float64 { return s.inShownUnit(which.Of(t)) })
		c.Format = s.formatMeasure
		charts = append(charts, c)
	}
	return charts
}

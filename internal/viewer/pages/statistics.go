package pages

import (
	"fmt"
	"math"
	"net/http"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

type statisticsView struct {
	URL   link.URL
	Range rangePicker
	// Counted is Range widened to whole buckets.
	Counted                  storage.Range
	Pool, Dimension, Measure string
	Pools, Measures          []string
	Dimensions, Headings     []navItem
	Chips                    []filterChip
	// Sampled is set if the weighted counts differ from the counts.
	Sampled, Empty, Truncated bool
	Total                     statisticsRow
	Rows                      []statisticsRow
	Charts                    []chart.Chart
}

type statisticsRow struct {
	Label, Color           string
	Absent                 bool
	FilterURL, RequestsURL string
	Count, Weighted, Share string
	// Figures are the measure's, under the headings after the first.
	Figures []format.Cell
}

var totalNames = map[storage.GroupOrder]string{
	storage.ByCount: "Requests", storage.ByMean: "Mean", storage.ByMin: "Min", storage.ByMax: "Max", storage.BySum: "Sum",
}

// statistics is a question to a pool's statistics, and its answer.
type statistics struct {
	params.StatisticsQuestion
	found storage.Statistics
}

func (h Handler) statistics(w http.ResponseWriter, r *http.Request) error {
	here := link.Of(r)
	catalog, err := h.Reader.Catalog(r.Context())
	if err != nil {
		return err
	}
	question, err := params.Statistics(here.Query, catalog)
	if err != nil {
		return err
	}
	found, err := h.Reader.Statistics(r.Context(), question.StatisticsQuery)
	if err != nil {
		return err
	}
	s := &statistics{StatisticsQuestion: question, found: found}
	return show(w, r, http.StatusOK, "statistics.html", s.view(here, catalog))
}

func (s *statistics) view(here link.URL, catalog storage.Catalog) statisticsView {
	view := statisticsView{
		URL: here, Range: newRangePicker(here, s.Time), Counted: s.found.Counted, Pool: s.Pool.Name, Chips: filterChips(here, s.Conditions),
		Empty: s.found.Total.Count == 0, Truncated: s.found.Truncated, Total: s.row(here, s.found.Total), Charts: s.charts(here),
	}
	for _, pool := range catalog {
		view.Pools = append(view.Pools, pool.Name)
	}
	for _, column := range s.Measures {
		// duration would be shown in ms too, so it is offered only where duration_ms is no measure.
		if column == s.Measure || column.Name != definition.ColumnDuration || !s.Table.Column(definition.ColumnDurationMs).Measure.Sum {
			view.Measures = append(view.Measures, column.Name)
		}
	}
	if s.Measure != nil {
		view.Measure = s.Measure.Name
	}
	for _, column := range s.Dimensions {
		view.Dimensions = append(view.Dimensions, navItem{Label: column.Name, URL: here.With("by", column.Name).String(), Current: column == s.By})
	}
	for _, order := range s.Orders() {
		view.Headings = append(view.Headings, navItem{Label: totalNames[order], URL: here.With("sort", string(order)).String(), Current: order == s.Order})
	}
	view.Sampled = isSampled(s.found.Total)
	for i, group := range s.found.Groups {
		view.Dimension = s.By.Name
		view.Sampled = view.Sampled || isSampled(group.Totals)
		view.Rows = append(view.Rows, s.valueRow(here, i))
	}
	return view
}

func isSampled(t storage.Totals) bool { return math.Abs(t.Weighted-float64(t.Count)) >= 0.5 }

// row shows the totals of the requests that a view has.
func (s *statistics) row(view link.URL, t storage.Totals) statisticsRow {
	row := statisticsRow{
		// The fixed range of whole buckets makes the list agree with the count.
		RequestsURL: view.Without("by", "measure", "sort").WithRange(s.found.Counted).At("/requests").String(),
		Count:       format.Count(t.Count),
		Weighted:    format.Number(math.Round(t.Weighted)),
		Share:       fmt.Sprintf("%.1f%%", 100*float64(t.Count)/float64(max(1, s.found.Total.Count))),
	}
	for _, order := range s.Orders()[1:] {
		figure := order.Of(t)
		row.Figures = append(row.Figures, format.Cell{Text: s.formatMeasure(s.inShownUnit(figure)), Null: math.IsNaN(figure)})
	}
	return row
}

func (s *statistics) valueRow(here link.URL, i int) statisticsRow {
	group := s.found.Groups[i]
	filtered := withFilter(here, s.By.Name, group.Value)
	row := s.row(filtered, group.Totals)
	row.Label = format.ValueLabel(s.By, group.Value)
	row.Absent = group.Value.String() == ""
	row.Color = s.color(i)
	if next := s.NextDimension(s.By); next != nil {
		filtered = filtered.With("by", next.Name)
	}
	row.FilterURL = filtered.String()
	return row
}

func (s *statistics) color(group int) string {
	switch {
	case group >= min(s.MaxSeries, len(s.found.Groups)):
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
		return format.Millis(x)
	}
	return format.Number(x)
}

// charts shows the count, the weighted count if it differs, and the measure's total that the values are sorted by.
func (s *statistics) charts(here link.URL) []chart.Chart {
	var charted []storage.Series
	for _, group := range s.found.Groups[:min(len(s.found.Groups), s.MaxSeries)] {
		charted = append(charted, group.Series)
	}
	charted = append(charted, s.found.Others)
	newChart := func(title string, line bool, value func(storage.Totals) float64) chart.Chart {
		c := chart.Chart{Title: title, From: s.found.Counted.From, Step: s.found.Step, Link: func(r storage.Range) string { return here.WithRange(r).String() }}
		for i, totals := range charted {
			series := chart.Series{Name: "others", Line: line, Color: s.color(i)}
			switch {
			case s.By == nil:
				series.Name, series.Color = s.Pool.Name, "c1"
			case i < len(charted)-1:
				series.Name = format.ValueLabel(s.By, s.found.Groups[i].Value)
			case len(s.found.Groups) <= s.MaxSeries:
				continue
			}
			for _, t := range totals {
				series.Values = append(series.Values, value(t))
			}
			c.Series = append(c.Series, series)
		}
		return c
	}
	charts := []chart.Chart{newChart("Requests per "+format.Step(s.found.Step), false, func(t storage.Totals) float64 { return float64(t.Count) })}
	if slices.ContainsFunc(s.found.Series, isSampled) {
		charts = append(charts, newChart("Weighted requests per "+format.Step(s.found.Step), false, func(t storage.Totals) float64 { return t.Weighted }))
	}
	if s.Measure != nil {
		which := s.Order
		if which == storage.ByCount {
			which = storage.ByMean
		}
		c := newChart(totalNames[which]+" of "+s.Measure.Name, true, func(t storage.Totals) float64 { return s.inShownUnit(which.Of(t)) })
		c.Format = s.formatMeasure
		charts = append(charts, c)
	}
	return charts
}

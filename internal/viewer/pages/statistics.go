package pages

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

type statisticsView struct {
	selectionPage
	Coverage           storage.Coverage
	Dimension, Measure string
	Measures           []string
	Dimensions         []navItem
	// Counts head the columns of requests, and Headings those of the measure. One that cannot sort has no URL.
	Counts, Headings []navItem
	// Sampled is set if the weighted counts differ from the counts.
	Sampled, Empty, Truncated bool
	Total                     statisticsRow
	Rows                      []statisticsRow
	Charts                    []chart.Chart
}

type statisticsRow struct {
	figures
	Label, Color string
	Absent       bool
	FilterURL    string
	Share        float64
	// Figures are the measure's, under the headings.
	Figures []format.Cell
}

var totalNames = map[storage.GroupOrder]string{
	storage.ByMean: "Mean", storage.ByMin: "Min", storage.ByMax: "Max", storage.BySum: "Sum", storage.ByP95: "p95",
}

// measureColumn is a figure of the measure. order is empty if values cannot be sorted by it.
type measureColumn struct {
	label string
	order storage.GroupOrder
	of    func(storage.Totals) float64
}

// statistics is a question to a pool's statistics, and its answer.
type statistics struct {
	params.StatisticsQuestion
	found storage.Statistics
}

func (h Handler) statistics(w http.ResponseWriter, r *http.Request) error {
	page, err := h.selectionOf(r, link.Of(r).Without("table"))
	if err != nil {
		return err
	}
	question, err := params.Statistics(page.URL.Query, page.Catalog)
	if err != nil {
		return err
	}
	if question.Order == storage.ByCount && !page.URL.Query.Has("sort") {
		question.Order = storage.ByWeighted
	}
	found, err := h.Reader.Statistics(r.Context(), question.StatisticsQuery)
	if err != nil {
		return err
	}
	s := &statistics{StatisticsQuestion: question, found: found}
	return page.show(w, r, "statistics.html", s.view(page))
}

func (s *statistics) view(page selectionPage) statisticsView {
	here := page.URL
	view := statisticsView{
		selectionPage: page, Coverage: s.found.Coverage, Dimension: strings.TrimPrefix(s.ByName(), params.AttributePrefix),
		Empty: s.found.Total.Count == 0, Truncated: s.found.Truncated, Total: s.row(here, s.found.Total), Charts: s.charts(here),
	}
	for _, column := range s.Table.Columns {
		// duration would be shown in ms too, so it is offered only where duration_ms is no measure.
		repeats := column.Name == definition.ColumnDuration && s.Table.Column(definition.ColumnDurationMs).Measure.Sum
		if column == s.Measure || column.Measure.Sum && !repeats {
			view.Measures = append(view.Measures, column.Name)
		}
	}
	if s.Measure != nil {
		view.Measure = s.Measure.Name
	}
	for _, column := range s.Dimensions {
		view.Dimensions = append(view.Dimensions, navItem{Label: column.Name, URL: here.With("by", column.Name).String(), Current: column == s.By})
	}
	if view.Dimension != "" && !slices.Contains(s.Dimensions, s.By) {
		view.Dimensions = append(view.Dimensions, navItem{Label: view.Dimension, URL: here.String(), Current: true})
	}
	heading := func(label string, order storage.GroupOrder) navItem {
		if order == "" {
			return navItem{Label: label}
		}
		return navItem{Label: label, URL: here.With("sort", string(order)).String(), Current: order == s.Order}
	}
	view.Counts = []navItem{heading("Requests", storage.ByWeighted), heading("Failed", storage.ByFailed)}
	for _, column := range s.measureColumns() {
		view.Headings = append(view.Headings, heading(column.label, column.order))
	}
	view.Sampled = isSampled(s.found.Total)
	for i, group := range s.found.Groups {
		view.Sampled = view.Sampled || isSampled(group.Totals)
		view.Rows = append(view.Rows, s.valueRow(here, i))
	}
	return view
}

func (s *statistics) measureColumns() (columns []measureColumn) {
	for _, order := range s.Orders()[1:] {
		columns = append(columns, measureColumn{label: totalNames[order], order: order, of: order.Of})
	}
	if s.Measure == nil || s.found.Total.Distribution == nil {
		return columns
	}
	return slices.Insert(columns, 1,
		measureColumn{label: "p50", of: func(t storage.Totals) float64 { return t.Quantile(0.5) }},
		measureColumn{label: "p95", order: storage.ByP95, of: storage.ByP95.Of},
		measureColumn{label: "p99", of: func(t storage.Totals) float64 { return t.Quantile(0.99) }})
}

// row shows the totals of the requests that a view has.
func (s *statistics) row(view link.URL, t storage.Totals) statisticsRow {
	// The fixed range of whole minutes or buckets makes the list agree with the count.
	list := view.Keep(isSelecting).WithRange(s.found.Counted).At("/requests")
	row := statisticsRow{figures: figures{Totals: t, List: list}, Share: t.Weighted / max(s.found.Total.Weighted, math.SmallestNonzeroFloat64)}
	for _, column := range s.measureColumns() {
		figure := column.of(t)
		row.Figures = append(row.Figures, format.Cell{Text: s.formatMeasure(s.inShownUnit(figure)), Null: math.IsNaN(figure)})
	}
	return row
}

func (s *statistics) valueRow(here link.URL, i int) statisticsRow {
	group := s.found.Groups[i]
	filtered := here
	if !isOverflow(group.Value, s.found.Coverage) {
		filtered = here.With(s.GroupFilter(group.Value))
	}
	row := s.row(filtered, group.Totals)
	row.Label = s.GroupLabel(group.Value)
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
	case s.ByName() != definition.ColumnFailed:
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

// charts shows the weighted count, and the measure's total that the values are sorted by.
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
			case s.ByName() == "":
				series.Name, series.Color = s.Pool.Name, "c1"
			case i < len(charted)-1:
				series.Name = s.GroupLabel(s.found.Groups[i].Value)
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
	charts := []chart.Chart{newChart("Requests per "+format.Step(s.found.Step), false, func(t storage.Totals) float64 { return t.Weighted })}
	if s.Measure != nil {
		which := s.Order
		if totalNames[which] == "" {
			which = storage.ByMean
		}
		c := newChart(totalNames[which]+" of "+s.Measure.Name, true, func(t storage.Totals) float64 { return s.inShownUnit(which.Of(t)) })
		c.Format = s.formatMeasure
		charts = append(charts, c)
	}
	return charts
}

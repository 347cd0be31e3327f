package pages

import (
	"context"
	"math"
	"net/http"
	"slices"

	"github.com/spanfold/spanfold/config"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// The names in config/definitions/vitals.yaml.
const vitalsPool, pageColumn, browserColumn = "vitals", "page", "browser"

const maxVitalsRows = 50

// vital is a web vital with the bounds by which web.dev rates its 75th percentile.
type vital struct {
	Name, Meaning, column string
	good, poor            float64
	format                func(float64) string
}

var vitals = []vital{
	{Name: "LCP", Meaning: "Largest contentful paint", column: "lcp_ms", good: 2500, poor: 4000, format: format.Latency},
	{Name: "INP", Meaning: "Interaction to next paint", column: "inp_ms", good: 200, poor: 500, format: format.Latency},
	{Name: "CLS", Meaning: "Cumulative layout shift", column: "cls", good: 0.1, poor: 0.25, format: format.Number},
	{Name: "FCP", Meaning: "First contentful paint", column: "fcp_ms", good: 1800, poor: 3000, format: format.Latency},
	{Name: "TTFB", Meaning: "Time to first byte", column: "ttfb_ms", good: 800, poor: 1800, format: format.Latency},
}

// vitalCell is one vital's 75th percentile. It has no Text if nothing reported the vital.
type vitalCell struct {
	vital
	Text, Rating, Class string
	// Worst lists the visits, the worst first.
	Worst link.URL
	Trend chart.Spark
}

type vitalsRow struct {
	Label      string
	Loads      float64
	Only, List link.URL
	Cells      []vitalCell
}

type vitalsTable struct {
	By        string
	Rows      []vitalsRow
	Truncated bool
}

type vitalsView struct {
	selectionPage
	// Definition is set, and nothing else, while the database lacks the pool.
	Definition string
	Totals     []vitalCell
	Tables     []vitalsTable
	Coverage   storage.Coverage
}

func (h Handler) vitals(w http.ResponseWriter, r *http.Request) error {
	catalog, err := h.Reader.Catalog(r.Context())
	if err != nil {
		return err
	}
	if !hasVitals(catalog.Pool(vitalsPool)) {
		return show(w, r, http.StatusOK, "vitals.html", vitalsView{Definition: config.Vitals})
	}
	page, err := h.selectionOf(r, link.Of(r).Without("table").With("pool", vitalsPool))
	if err != nil {
		return err
	}
	view := vitalsView{selectionPage: page}
	for _, by := range []string{pageColumn, browserColumn} {
		err = view.readTable(r.Context(), h.Reader, by)
		if err != nil {
			return err
		}
	}
	// The other sections are not about this pool.
	page.URL = page.URL.Without("pool")
	return page.show(w, r, "vitals.html", view)
}

func hasVitals(pool *storage.Pool) bool {
	return pool != nil && pool.Base.Column(pageColumn) != nil && pool.Base.Column(browserColumn) != nil &&
		!slices.ContainsFunc(vitals, func(v vital) bool { return pool.Base.Column(v.column) == nil })
}

// readTable asks once for each vital. Every answer has the same groups, since their order does not depend on the measure.
func (v *vitalsView) readTable(ctx context.Context, reader storage.Reader, by string) error {
	table, columns, list := vitalsTable{By: by}, v.Selection.Table, v.Scoped("/requests")
	places := map[storage.Value]int{}
	v.Totals = nil
	for i, measured := range vitals {
		found, err := reader.Statistics(ctx, storage.StatisticsQuery{
			Selection: v.Selection, Measure: columns.Column(measured.column), Distribution: true, MaxSteps: sparkSteps,
			By: columns.Column(by), Order: storage.ByWeighted, MaxGroups: maxVitalsRows,
		})
		if err != nil {
			return err
		}
		total := measured.rate(found.Total, list)
		total.Trend = chart.NewSpark("c1", percentiles(found.Series, 0.75))
		v.Totals = append(v.Totals, total)
		v.Coverage, table.Truncated = joinCoverage(v.Coverage, found.Coverage), found.Truncated
		for _, group := range found.Groups {
			at, known := places[group.Value]
			if !known {
				at = len(table.Rows)
				places[group.Value] = at
				table.Rows = append(table.Rows, vitalsRow{
					Label: format.ValueLabel(columns.Column(by), group.Value), Loads: group.Weighted,
					Only: withGroup(v.URL, by, group.Value, found.Coverage), List: withGroup(list, by, group.Value, found.Coverage),
					Cells: make([]vitalCell, len(vitals)),
				})
			}
			table.Rows[at].Cells[i] = measured.rate(group.Totals, table.Rows[at].List)
		}
	}
	v.Tables = append(v.Tables, table)
	return nil
}

func (v vital) rate(totals storage.Totals, list link.URL) vitalCell {
	cell, p75 := vitalCell{vital: v}, totals.Quantile(0.75)
	switch {
	case math.IsNaN(p75):
		return cell
	case p75 <= v.good:
		cell.Rating, cell.Class = "good", "good"
	case p75 <= v.poor:
		cell.Rating, cell.Class = "needs work", "warn"
	default:
		cell.Rating, cell.Class = "poor", "bad"
	}
	cell.Text = v.format(p75)
	cell.Worst = list.With(params.FilterPrefix+v.column, "!="+params.NoValue).With("sort", "-"+v.column)
	return cell
}

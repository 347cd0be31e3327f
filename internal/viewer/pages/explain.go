package pages

import (
	"context"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/explain"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// maxAliases of a finding are shown.
const maxAliases = 3

// explanation is the data of the template "explanation".
type explanation struct {
	api.Explanation
	// These and Those name the selected requests and the others, to follow "the".
	These, Those string
	// Selected lists the selected requests, or for slow ones starts with them.
	Selected link.URL
	Findings []finding
	// Calls is the page of the same requests' calls.
	Calls link.URL
}

type finding struct {
	api.Finding
	Trait filterChip
	Also  []filterChip
	// List has the selected requests with the trait, Without the explanation of the other requests, and Split the statistics by its key.
	List, Without, Split link.URL
}

// explanationOf takes an address with the parameters of [params.Explain].
func (h Handler) explanationOf(ctx context.Context, asked link.URL) (explanation, error) {
	found, err := api.Explain(ctx, h.Reader, asked.Query)
	if err != nil {
		return explanation{}, err
	}
	scope := asked.Keep(isSelecting)
	e := explanation{Explanation: found, Those: "others", Calls: scope.At("/calls")}
	e.nameSelected(scope.At("/requests"))
	word := func(filter api.Filter) (filterChip, params.Filter) {
		read := params.ReadFilters(link.URL{}.With(filter.Name, filter.Value).Query, found.Asked.Table)[0]
		if read.Problem != nil {
			return filterChip{Column: read.Name, Operator: "=", Value: format.Cell{Text: filter.Value}}, read
		}
		return wordFilter(read), read
	}
	for _, f := range found.Attributes {
		trait, read := word(f.Filter)
		shown := finding{
			Finding: f, Trait: trait, List: e.Selected.Add(f.Filter.Name, f.Filter.Value),
			Split: scope.At("/statistics").With("by", f.Filter.Name),
		}
		if read.Condition != nil {
			shown.Split = shown.Split.With("by", read.Name)
		}
		if read.Operator == storage.Equal && f.Selected < 1 {
			shown.Without = asked.At("/explain").Add(f.Filter.Name, string(storage.Unequal)+read.Value)
		}
		for _, alias := range f.Aliases[:min(len(f.Aliases), maxAliases)] {
			also, _ := word(alias.Filter)
			shown.Also = append(shown.Also, also)
		}
		e.Findings = append(e.Findings, shown)
	}
	return e, nil
}

func (e *explanation) nameSelected(list link.URL) {
	milliseconds := func(ms float64) string { return strconv.FormatFloat(ms, 'f', -1, 64) }
	switch question := e.Asked; question.Select {
	case explain.Slow:
		e.These, e.Selected = "slow requests", list.With("sort", "-"+definition.ColumnDurationMs)
		if e.SlowAboveMS > 0 {
			e.Selected = e.Selected.Add(durationFilter, ">"+milliseconds(e.SlowAboveMS))
		}
	case explain.Failed:
		e.These, e.Selected = "failed requests", list.With(failedFilter, "true")
	case explain.Since:
		e.These, e.Those = "later requests", "earlier ones"
		e.Selected = list.WithRange(storage.Range{From: question.Since, To: question.Range.To})
	case explain.InBand:
		e.These, e.Selected = "selected requests", list.WithRange(question.Band.Window)
		if question.Band.MinMS > 0 {
			e.Selected = e.Selected.Add(durationFilter, ">="+milliseconds(question.Band.MinMS))
		}
		if !math.IsInf(question.Band.MaxMS, 1) {
			e.Selected = e.Selected.Add(durationFilter, "<="+milliseconds(question.Band.MaxMS))
		}
	}
}

// IsCompared reports whether both sides have requests.
func (e explanation) IsCompared() bool {
	return e.Sample.Selected.Compared > 0 && e.Sample.Baseline.Compared > 0
}

// ExtraShare sets an activity's extra time against the greatest, for the length of its bar.
func (e explanation) ExtraShare(spent api.TimeSpent) float64 {
	return max(spent.ExtraMS/e.Time[0].ExtraMS, 0)
}

type explainView struct {
	selectionPage
	Explanation explanation
	Questions   []navItem
	Total       figures
	Heatmap     chart.Heatmap
	// Failures is shown beside the heatmap when the question is about those.
	Failures *chart.Chart
	Coverage storage.Coverage
	// Unselected is the view without its choice of requests.
	Unselected link.URL
}

func (h Handler) explain(w http.ResponseWriter, r *http.Request) error {
	page, err := h.selectionOf(r, link.Of(r).Without("table"))
	if err != nil {
		return err
	}
	view := explainView{selectionPage: page, Unselected: page.Scoped("/explain")}
	view.Explanation, err = h.explanationOf(r.Context(), page.URL)
	if err != nil {
		return err
	}
	query := durationsBy(page.Selection, "", 0, chartSteps)
	found, err := h.Reader.Statistics(r.Context(), query)
	if err != nil {
		return err
	}
	question := view.Explanation.Asked
	view.Total = figures{Totals: found.Total, List: page.Scoped("/requests"), Over: found.Counted.Length()}
	view.Coverage = found.Coverage
	view.Heatmap = chart.Heatmap{From: found.Counted.From, Step: found.Step, Series: found.Series, URL: view.Unselected.String(), Selected: areaOf(view.Explanation)}
	view.Questions = []navItem{
		{Label: "The slow ones", URL: view.Unselected.With("select", string(explain.Slow)).String(), Current: question.Select == explain.Slow},
		{Label: "The failed ones", URL: view.Unselected.With("select", string(explain.Failed)).String(), Current: question.Select == explain.Failed},
	}
	switch question.Select {
	case explain.Failed:
		view.Failures = &trendCharts(found, page.URL, nil)[1]
	case explain.InBand, explain.Since:
		view.Questions = append(view.Questions, navItem{Label: "Your selection", URL: page.URL.String(), Current: true})
		// A selection in time is of this range, and would be lost in another.
		view.Range.URL = view.Range.URL.Without("band_from", "band_to")
		if question.Select == explain.Since {
			view.Range.URL = view.Range.URL.Without("select")
		}
	case explain.Slow:
	}
	return page.show(w, r, "explain.html", view)
}

// areaOf returns nil if the selected requests are no rectangle.
func areaOf(e explanation) *chart.Area {
	question := e.Asked
	switch {
	case question.Select == explain.InBand:
		return &chart.Area{Range: question.Band.Window, MinMS: question.Band.MinMS, MaxMS: question.Band.MaxMS}
	case question.Select == explain.Since:
		return &chart.Area{Range: storage.Range{From: question.Since, To: question.Range.To}, MaxMS: math.Inf(1)}
	case e.SlowAboveMS > 0:
		return &chart.Area{Range: question.Range, MinMS: e.SlowAboveMS, MaxMS: math.Inf(1)}
	}
	return nil
}

// Criterion says which requests are selected.
func (v explainView) Criterion(zone *time.Location) string {
	e := v.Explanation
	switch question := e.Asked; {
	case question.Select == explain.Failed:
		return ""
	case question.Select == explain.Since:
		return "Later is from " + question.Since.In(zone).Format(time.DateTime) + " on."
	case question.Select == explain.InBand && math.IsInf(question.Band.MaxMS, 1):
		return "Selected are those of " + format.Latency(question.Band.MinMS) + " or more in " + format.Period(question.Band.Window, zone) + "."
	case question.Select == explain.InBand:
		return "Selected are those of " + format.Latency(question.Band.MinMS) + " to " + format.Latency(question.Band.MaxMS) +
			" in " + format.Period(question.Band.Window, zone) + "."
	case e.SlowAboveMS > 0:
		return "Slow is above " + format.Latency(e.SlowAboveMS) + ", the 95th percentile."
	}
	return "Slow is above the 95th percentile of a request's own name."
}
